"""Whether the evidence agrees with the model. Bayes' rule answers even when it does not."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.special import chdtrc

from femrel.methods.updating.terms import Event, Measurement, Term
from femrel.model import Array

# Sound evidence draws a warning this often.
_UNLIKELY = 1e-3
_ADVICE = "Check its units and sign; if it is right, the model or a distribution is probably wrong."


def conflicts(
    points: Array, values: Mapping[Term, Array], weights: Array, passing: Mapping[Event, float]
) -> Iterator[str]:
    """From a weighted sample of the posterior, and the probability of passing each test."""
    for event, probability in passing.items():
        if probability < _UNLIKELY:
            unlikely = f"a probability below {_UNLIKELY:g}"
            yield f"The model gives the evidence '{event.test}' {unlikely}. {_ADVICE}"
    measured = [term for term in values if isinstance(term, Measurement)]
    for term in measured:
        readings, error = np.array(term.test.values, float), float(term.test.std or 0)
        scatter = np.sum((readings - readings.mean()) ** 2) / error**2
        if len(readings) > 1 and chdtrc(len(readings) - 1, scatter) < _UNLIKELY:
            yield (
                f"The measurements of {term.test.measured} have a standard deviation of "
                f"{readings.std(ddof=1):.3g}, which their stated error of {error:g} cannot "
                "explain. They are then trusted too much."
            )
    distance = _squared_distance(points, [values[term] for term in measured], weights)
    if measured and chdtrc(len(measured), distance) < _UNLIKELY:
        names = ", ".join(str(term.test.measured) for term in measured)
        yield (
            f"What was measured ({names}) lies about {distance**0.5:.1f} standard deviations "
            f"from what the model expects. {_ADVICE}"
        )


def _squared_distance(points: Array, residuals: Sequence[Array], weights: Array) -> float:
    """The posterior mean of |u|^2 + |r|^2, less the dimension and twice its own standard error.

    For a linear model this is the squared Mahalanobis distance of the measurements from their
    prior prediction, which is chi-squared.
    """
    kept = weights > 0
    shares = weights[kept] / weights.sum()
    squares = (np.column_stack([points, *residuals])[kept] ** 2).sum(axis=1)
    mean = shares @ squares
    return max(float(mean - points.shape[1] - 2 * np.linalg.norm(shares * (squares - mean))), 0.0)
