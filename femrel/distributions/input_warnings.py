"""Likely mistakes in a variable's declaration, as sentences without their subject."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from femrel.distributions.derived import Transformed
from femrel.distributions.laws import NODES, ConstantLaw, Law
from femrel.model import Array

# A coefficient of variation from here up was more likely meant in per cent.
_SUSPECT_COV = 2
# A transform that turns back less often than this goes unmentioned.
_NOTABLY_TURNED = 1e-4
# The level of the test of a fit, which trades false alarms for missed ones.
_POOR_FIT = 0.01
# The test's p-value is known for samples up to this size.
_MOST_TESTED = 5000


def of_scatter(keys: Mapping[str, Any], law: Law | None) -> Iterator[str]:
    if not isinstance(cov := keys.get("cov"), float):
        return
    if cov >= _SUSPECT_COV:
        yield f"has a cov of {100 * cov:g} %; for {cov:g} %, write {cov / 100:g}"
    if cov and isinstance(law, ConstantLaw) and keys.get("mean") == 0:
        yield "has a cov but a mean of zero, so it has no scatter; a std would give it some"


def of_transform(law: Law | None) -> Iterator[str]:
    if isinstance(law, Transformed) and law.turned > _NOTABLY_TURNED:
        yield (
            f"has a transform that turns back with a probability of {law.turned:.1g}; "
            "its samples follow the formula there, unless lower or upper bounds x"
        )


def of_fit(family: str, scores: Array) -> Iterator[str]:
    """`scores` are the tests' normal scores, which are normal if the family is right."""
    from scipy.stats import shapiro

    tested = scores[:: len(scores) // _MOST_TESTED + 1].clip(NODES[0], NODES[-1])
    if len(np.unique(tested)) > 2 and (p_value := shapiro(tested).pvalue) < _POOR_FIT:
        yield (
            f"fits its {len(scores):,} tests poorly as a {family} (Shapiro-Wilk test, "
            f"p = {p_value:.1g}); look for outliers, or for another family"
        )
