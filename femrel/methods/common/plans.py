"""Sampling plans: the standard normal points that a seed stands for.

Points come in batches, whose size follows from the dimension alone. A run can start at any batch,
and neither the solver nor the workers matter. Each variable draws from streams keyed by its name,
so it keeps its values when a sweep adds or removes other variables (Sobol's go by position).
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtri

from femrel.model import Array

_BATCH_NUMBERS = 2**21
_BATCH_SIZES = (256, 32_768)
_FIRST_BLOCK = 32
# Streams start afresh this often, which bounds what a resumed run must draw again.
_STREAM_LENGTH = 2**18
_SOBOL_BITS = 52


def random_stream(seed: int, *branch: int) -> np.random.Generator:
    """An independent generator for each branch of a seed."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=branch)))


def _keep_freed_memory() -> None:
    """Freeing one large array raises glibc's threshold for returning memory to the system.

    Otherwise every block's temporaries are mapped afresh, which can cost a third of a run.
    """
    np.empty(_BATCH_NUMBERS + _BATCH_NUMBERS // 2)


@dataclass(frozen=True)
class Plan:
    """Independent points. In a stratified plan, point i is of replicate i % `replicates`."""

    replicates: ClassVar[int] = 1

    dimension: int
    samples: int
    seed: int
    # The variables' names; by default, their positions.
    names: Sequence[str] = ()
    _streams: dict[int, list[np.random.Generator]] = field(default_factory=dict, init=False)

    @property
    def batch_size(self) -> int:
        numbers = _BATCH_NUMBERS >> (self.dimension - 1).bit_length()
        return min(max(numbers, _BATCH_SIZES[0]), _BATCH_SIZES[1])

    def blocks(self, start: int = 0) -> Iterator[Array]:
        """The points from the end of an earlier block on; the first blocks are small."""
        _keep_freed_memory()
        size, batch, points = self.batch_size, -1, np.empty(0)
        while start < self.samples:
            if start // size != batch:
                batch = start // size
                points = self._batch(batch)
            stop = min(start + self._block_size(start), self.samples)
            yield points[start - batch * size : stop - batch * size]
            start = stop

    def can_extend_from(self, stop: int) -> bool:
        """Whether any larger plan has the same points and blocks up to this end of a block."""
        return stop % self._block_size(stop) == 0

    def _block_size(self, start: int) -> int:
        # Two blocks for each doubling of the count, which paces the convergence history.
        half = 1 << max(start.bit_length() - 2, 0)
        return min(max(half, _FIRST_BLOCK), self.batch_size)

    def _fresh_streams(self, branch: int) -> list[np.random.Generator]:
        names = self.names or map(str, range(self.dimension))
        keys = (int.from_bytes(hashlib.sha256(name.encode()).digest()[:16]) for name in names)
        return [random_stream(self.seed, branch, key) for key in keys]

    def _batch(self, batch: int) -> Array:
        # Transposed, so that each variable's values lie together in memory.
        points = np.empty((self.dimension, self.batch_size))
        streams, skipped = self._streams.pop(batch, None), 0
        if streams is None:
            branch, skipped = divmod(batch, _STREAM_LENGTH // self.batch_size)
            streams = self._fresh_streams(branch)
        for stream, row in zip(streams, points, strict=True):
            for _ in range(skipped + 1):
                stream.standard_normal(out=row)
        if (batch + 1) * self.batch_size % _STREAM_LENGTH:
            self._streams[batch + 1] = streams
        return points.T


class LatinHypercube(Plan):
    """Each replicate's share of a batch is a Latin hypercube."""

    replicates = 16

    def can_extend_from(self, stop: int) -> bool:
        whole_batches = self.samples - self.samples % self.batch_size
        return stop <= whole_batches and super().can_extend_from(stop)

    def _batch(self, batch: int) -> Array:
        size = min(self.batch_size, self.samples - batch * self.batch_size)
        # A column for each replicate; the last row is cut short where the batch ends.
        sizes = (size + np.arange(self.replicates)[::-1]) // self.replicates
        ranks = np.repeat(np.arange(sizes[0])[:, np.newaxis], self.replicates, axis=1)
        points = np.empty((self.dimension, size))
        for stream, row in zip(self._fresh_streams(batch), points, strict=True):
            strata, longer = ranks.copy(), sizes == sizes[0]
            strata[:, longer] = stream.permuted(ranks[:, longer], axis=0)
            strata[:-1, ~longer] = stream.permuted(ranks[:-1, ~longer], axis=0)
            row[:] = ((strata + stream.random(strata.shape)) / np.maximum(sizes, 1)).ravel()[:size]
        return ndtri(points.clip(2.0**-60, 1 - 2.0**-53)).T


class Sobol(Plan):
    """Each replicate is one independently scrambled Sobol sequence."""

    replicates = 16

    @cached_property
    def _engines(self) -> list[Any]:
        from scipy.stats import qmc

        streams = (random_stream(self.seed, replicate) for replicate in range(self.replicates))
        return [qmc.Sobol(self.dimension, bits=_SOBOL_BITS, rng=stream) for stream in streams]

    def _batch(self, batch: int) -> Array:
        points, share = (
            np.empty((self.dimension, self.batch_size)),
            self.batch_size // self.replicates,
        )
        for replicate, engine in enumerate(self._engines):
            if engine.num_generated > batch * share:
                engine.reset()
            # SciPy's fast_forward handles 32-bit sequences only.
            while engine.num_generated < batch * share:
                engine.random(share)
            points[:, replicate :: self.replicates] = engine.random(share).T
        return ndtri(points + 2.0 ** -(_SOBOL_BITS + 1)).T


PLANS: dict[str, type[Plan]] = {"plain": Plan, "latin-hypercube": LatinHypercube, "sobol": Sobol}
