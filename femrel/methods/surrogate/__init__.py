"""Active learning of a Kriging surrogate, checked on the true model."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module

from femrel.errors import as_count
from femrel.execution.problem import Problem
from femrel.methods.common.performance import PerformanceFunction
from femrel.methods.importance.steps import StepLog, Stepwise
from femrel.result import Estimate, Result
from femrel.result.presentation import Plot, failure_plots
from femrel.tables.table import Table, probability_text

# The time of a fit grows with the cube of the points, which must outnumber the variables.
MOST_VARIABLES = 500
# Beside a point for each variable: the direct samples, two batches, and a check.
_FEWEST_FURTHER = 40


@dataclass(frozen=True, kw_only=True)
class Surrogate(Stepwise):
    r"""Learn the limit state from few evaluations, then check the result on the true model.

    A Gaussian process (Kriging) is fitted to the margin, and improved in batches where its sign is
    in doubt. Importance sampling on it gives points with weights :math:`w_i` and predicted chances
    of failure :math:`\pi_i`. The rest of the budget evaluates the true model at some of them, each
    chosen with a known probability :math:`p_i`, and corrects the prediction:

    .. math:: p_f = \sum_i w_i \pi_i + \sum_{i \in \text{check}} w_i (I_i - \pi_i) / p_i

    The estimate is unbiased however well the surrogate fits, and the interval holds the error of
    the surrogate. One that does not fit is refused, with the status ``"unreliable"``.

    Parameters
    ----------
    samples : int, default 300
        The budget of true evaluations: at least 40 more than there are variables.
    target_cov : float, optional
        Spend only what this coefficient of variation of pf takes.
    batch : int, optional
        The points evaluated at once while learning. By default it is 8, or a fifth of the points
        so far if that is more. Set it to the number of workers to keep many busy.

    References
    ----------
    Echard, B., Gayton, N. and Lemaire, M. (2011). AK-MCS: an active learning reliability method
    combining Kriging and Monte Carlo simulation. Structural Safety 33, 145-154.

    Dubourg, V., Sudret, B. and Deheeger, F. (2013). Metamodel-based importance sampling for
    structural reliability analysis. Probabilistic Engineering Mechanics 33, 47-57.

    Examples
    --------
    >>> import femrel as fr
    >>> variables = {"R": fr.Normal(mean=10, std=0.8), "S": fr.Normal(mean=4, std=0.6)}
    >>> study = fr.Study(variables=variables, failure="R < S")
    >>> result = study.run(fr.Surrogate(samples=60), seed=1)
    >>> round(result.beta, 1), result.evaluations
    (6.0, 59)
    """

    name = "surrogate"
    summary = (
        "Surrogate: a Gaussian process learns the limit state from few evaluations of the model, "
        "and further ones check and correct its pf. The interval includes the surrogate's error. "
        "A region of which no evaluation gave a sign is in neither pf nor its interval."
    )
    default_samples = 300

    batch: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.batch is not None:
            self._set(batch=as_count(self.batch, "batch"))

    def prepare(self, study: Problem) -> None:
        super().prepare(study)
        import_module("femrel.methods.surrogate.estimate")

    @classmethod
    def tables(cls, result: Result) -> Iterator[Table]:
        if found := result.details.get("surrogate"):
            rows = [
                ("pf before the check", probability_text(found["pf"])),
                ("evaluations to learn from", f"{found['learned_from']:,}"),
                ("evaluations to check it", f"{found['checked']:,}"),
                ("actual over expected error", f"{found['error_ratio']:.2g}"),
            ]
            yield Table("Surrogate", rows, note="pf and its interval include the check.")
        yield from super().tables(result)

    @classmethod
    def figures(cls, result: Result) -> Iterator[Plot]:
        # Its direct samples are too few for a histogram.
        return failure_plots(result)

    def _estimate(self, performance: PerformanceFunction, steps: StepLog, seed: int) -> Estimate:
        return surrogate_estimate(performance, steps, seed, self.target_cov, self.batch)


def surrogate_estimate(
    performance: PerformanceFunction,
    steps: StepLog,
    seed: int,
    target_cov: float | None,
    batch: int | None = None,
) -> Estimate:
    """A refusal before the check leaves the rest of the budget unspent."""
    # SciPy's linear algebra and optimisers are slow to import.
    from threadpoolctl import threadpool_limits

    from femrel.methods.surrogate.estimate import learn_and_check, refusal

    dimension = performance.dimension
    if dimension > MOST_VARIABLES:
        return refusal(f"A surrogate takes {MOST_VARIABLES} variables at most, not {dimension:,}.")
    if performance.remaining + 1 < (least := dimension + _FEWEST_FURTHER):
        return refusal(
            f"A surrogate in {dimension:,} variables needs a budget of {least} or more, and has "
            f"{performance.remaining + 1} for this limit state."
        )
    # Threads make these small matrices many times slower, and would change their last digits.
    with threadpool_limits(1):
        return learn_and_check(performance, steps, seed, target_cov, batch)
