"""What the solvers that build their model with `OpenSeesModels` share."""

from __future__ import annotations

from abc import ABC

from structures.frame.layout import Layout
from structures.mechanics.opensees_import import import_opensees
from structures.mechanics.opensees_statics import OpenSeesStatics
from structures.solvers.base import Solver

_LARGEST_BATCH = 1024


class OpenSeesBase(Solver, ABC):
    packages: tuple[str, ...] = ("openseespy",)

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.statics = OpenSeesStatics(layout)

    @property
    def batch_size(self) -> int:
        return min(_LARGEST_BATCH, super().batch_size)

    def prepare(self) -> None:
        import_opensees()
