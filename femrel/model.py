"""The model protocol: all that the reliability layer knows of a mechanical solver.

Only `response` is required. A model may also have any of these:

- `response_batch`, `gradient`, `draw`, `with_solver`: see the protocols below.
- `input_names`: the names that it reads from a sample, each with the key where it is used, so
  that a misspelt one is reported before the run.
- `input_warnings(sample)`: likely slips in its description, judged at the means; every run
  repeats them.
- `range_warnings(samples)`: sentences that say where its analysis is outside its range. It gets
  the samples that matter to a run, by what they are: "the means", "the design point", ...
- `intrinsic_failures`: `{name: comparison of its outputs}`, such as buckling. Where one holds,
  the sample fails whatever the limit state says, and its other outputs may be NaN.
- `assumptions`: sentences for the report, such as that the analysis is of first order.
- `solver`: the name of the solver in use, recorded in the result.
- `packages`: the distributions whose versions belong in the result.
- `batch_size`: the most samples that one `response_batch` call should get.
- `splittable`: True if a sample's answer does not depend on its batch, to the last bit. Batches
  are then cut by time, so that even a few slow samples spread over the workers.
- `response_and_slope(samples, names)`: the outputs, and their change for a unit change of a common
  factor on these inputs; None unless all outputs are linear in it. It spares a multiplier's search.
- `unused_variables(names)`: warnings, or an `InputError`, for variables that nothing reads.
- `writes_files`: False if workers need no copies of the current folder.
- `isolate`: False if it cannot crash its process, which spares the command line a worker.
- `prepare()`: imports and compiles, before the clock starts. It may raise `InputError`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from femrel.errors import UnsolvedError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Array: TypeAlias = NDArray[np.float64]
Sample: TypeAlias = Mapping[str, float]
Samples: TypeAlias = Mapping[str, Array]


@runtime_checkable
class Model(Protocol):
    """Anything that gives outputs for a sample. A plain function of the sample will do as well.

    A model needs only `response`. The module `femrel.model` lists what else it may offer, such as
    whole batches, gradients and drawings.

    Examples
    --------
    >>> import femrel as fr
    >>> class Tie:
    ...     def response(self, sample):
    ...         return {"stress": sample["N"] / 4.0}
    >>> load = {"N": fr.Gumbel(mean=80, cov=0.2)}
    >>> fr.Study(variables=load, model=Tie(), failure="stress > 35").check()
    {'stress': 20.0}
    """

    def response(self, sample: Sample) -> Mapping[str, float]:
        """The outputs for one sample of the variables and parameters.

        An exception or a NaN makes the sample unsolved. An infinite output is an answer.
        """
        ...


@runtime_checkable
class BatchModel(Model, Protocol):
    def response_batch(self, samples: Samples) -> Mapping[str, Array]:
        """The outputs for many samples: read-only arrays of one length in, arrays out.

        Numeric parameters arrive as constant arrays (stride 0), text parameters as they are.
        The answer must depend on this batch alone, to the last bit, so that a run does not
        depend on which worker solved what. Return a `BatchResponse` to say more.
        """
        ...


@runtime_checkable
class GradientModel(Model, Protocol):
    def gradient(self, sample: Sample) -> Mapping[str, Mapping[str, float]]:
        """Derivatives as `{output: {input: value}}`.

        An input left out has derivative zero; an output left out is differenced numerically.
        """
        ...


@runtime_checkable
class DrawableModel(Model, Protocol):
    def draw(
        self, sample: Sample, view: str = "structure", colours: Mapping[str, float] | None = None
    ) -> Figure:
        """A picture of the model at one sample, its named parts coloured by probability.

        The model's `views` attribute lists the views that it has.
        """
        ...


@runtime_checkable
class SwappableModel(Model, Protocol):
    def with_solver(self, solver: str) -> Model:
        """The same description on another solver."""
        ...


@dataclass(frozen=True)
class Labels:
    """One category for each sample of a batch, such as its collapse mechanism, for a run to count.

    Parameters
    ----------
    names : list of str
        The categories.
    codes : array of int
        Sample i belongs to `names[codes[i]]`.

    Examples
    --------
    >>> import numpy as np, femrel as fr
    >>> mechanisms = fr.Labels(["beam", "sway"], np.array([0, 1, 1]))
    """

    names: Sequence[str]
    codes: NDArray[np.integer[Any]]


@dataclass(frozen=True)
class Events:
    """Things that may happen together in a sample, such as members failing, for a run to count.

    Parameters
    ----------
    names : list of str
        The events.
    happened : array of bool
        A row for each event, and a column for each sample.

    Examples
    --------
    >>> import numpy as np, femrel as fr
    >>> yielded = fr.Events(["left", "right"], np.array([[True, False], [True, True]]))
    """

    names: Sequence[str]
    happened: NDArray[np.bool_]


class BatchResponse(dict[str, Array]):
    """A batch's outputs, with why some samples are unsolved and what a run should count.

    Parameters
    ----------
    outputs : dict of arrays
        A value for each sample, by name.
    reasons : dict, optional
        By row, why that sample has no answer.
    labels : dict of Labels, optional
        Counted in the result's `census`.
    events : dict of Events, optional
        Counted in the result's `events`. Drawings are coloured by the group `member_failure`.

    Examples
    --------
    >>> import numpy as np, femrel as fr
    >>> batch = fr.BatchResponse({"sway": np.array([0.1, np.nan])}, reasons={1: "no convergence"})
    >>> batch.reasons
    {1: 'no convergence'}
    """

    def __init__(
        self,
        outputs: Mapping[str, Array],
        *,
        reasons: Mapping[int, str] | None = None,
        labels: Mapping[str, Labels] | None = None,
        events: Mapping[str, Events] | None = None,
    ) -> None:
        super().__init__(outputs)
        self.reasons = dict(reasons or {})
        self.labels = dict(labels or {})
        self.events = dict(events or {})


@dataclass(frozen=True)
class FunctionModel:
    """A plain function as a model."""

    function: Callable[[Sample], Mapping[str, float]]

    def response(self, sample: Sample) -> Mapping[str, float]:
        return self.function(sample)


@dataclass(frozen=True)
class VectorizedModel:
    """A function of arrays as a model."""

    function: Callable[[Samples], Mapping[str, Array]]

    def response(self, sample: Sample) -> Mapping[str, float]:
        outputs = self.function(as_batch(sample))
        return {name: float(np.ravel(value)[0]) for name, value in outputs.items()}

    def response_batch(self, samples: Samples) -> Mapping[str, Array]:
        outputs = self.function(samples)
        arrays = [x for x in samples.values() if not isinstance(x, str)]
        if isinstance(outputs, Mapping) and arrays and len(arrays[0]) > 1:
            self._refuse_reductions(samples, outputs)
        return outputs

    def _refuse_reductions(self, samples: Samples, outputs: Mapping[str, Array]) -> None:
        """One number for a whole batch is a constant, or a slip such as np.min without an axis.

        The run then halves the batch down to single samples, on which the slip does no harm.
        """
        single = [name for name, value in outputs.items() if np.size(value) == 1]
        for row in (slice(1), slice(-1, None)) if single else ():
            alone = self.function(
                {k: x if isinstance(x, str) else x[row] for k, x in samples.items()}
            )
            for name in single:
                if np.any(alone[name] != outputs[name]):
                    raise UnsolvedError(f"the output {name} mixes the samples of a batch")


def vectorized(function: Callable[[Samples], Mapping[str, Array]]) -> VectorizedModel:
    """Declare that a model function works on arrays, element by element.

    It is then called once for a whole batch, which is far faster than once for each sample.

    Parameters
    ----------
    function : callable
        From a dictionary of input arrays to a dictionary of output arrays.

    Examples
    --------
    >>> import femrel as fr
    >>> model = fr.vectorized(lambda sample: {"stress": sample["N"] / 4.0})
    >>> model.response({"N": 80.0})
    {'stress': 20.0}
    """
    return VectorizedModel(function)


def as_batch(values: Mapping[str, Any], size: int = 1) -> dict[str, Any]:
    """Numbers and arrays as read-only arrays of one length; text stays as it is."""
    return {
        name: value if isinstance(value, str) else _read_only(np.asarray(value, float), size)
        for name, value in values.items()
    }


def _read_only(array: Array, size: int) -> Array:
    # Broadcasting costs several times a view, which tells with hundreds of variables.
    if array.shape != (size,):
        return np.broadcast_to(array, size)
    view = array.view()
    view.flags.writeable = False
    return view
