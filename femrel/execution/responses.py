"""What the evaluator hands to a method."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from femrel.model import Array, Events, Labels


@dataclass(frozen=True)
class Responses:
    """A row for each sample. An unsolved sample has a NaN margin, and is not `failed`."""

    inputs: Mapping[str, Array]
    outputs: Mapping[str, Array]
    margin: Array
    failed: NDArray[np.bool_]
    solved: NDArray[np.bool_]
    reasons: Mapping[int, str]
    labels: Mapping[str, Labels]
    events: Mapping[str, Events]
    # Where each of the model's `intrinsic_failures` holds. Outputs may be NaN there.
    intrinsic: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)
    # What a script or a program printed for unsolved samples.
    logs: Mapping[int, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.margin)
