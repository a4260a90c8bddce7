"""Hoshiya's failure paths: parallel cables, a braced panel and a tower."""

from __future__ import annotations

from validation.papers.hoshiya.cables import cable_cases
from validation.papers.hoshiya.panel import panel_cases
from validation.papers.hoshiya.tower import tower_case
from validation.section import Effort, Section


def validate(effort: Effort) -> Section:
    return Section(
        "Hoshiya: failure paths",
        'M. Hoshiya, "Monte Carlo evaluation of safety of indeterminate structure" (1972). '
        "The paper follows redundant structures as their members fail one after another: a bundle "
        "of cables, a braced panel and a tower. Its results come from 2,000 to 3,000 trials.",
        [*cable_cases(effort), *panel_cases(effort), tower_case(effort)],
    )
