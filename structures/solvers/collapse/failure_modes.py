"""What a run tallies: each sample's mechanism by name, and the members that fail in it."""

from __future__ import annotations

import numpy as np

from femrel.model import Events, Labels
from structures.frame.batch import Batch
from structures.frame.table import stacked
from structures.solvers.collapse.kernel.arrays import DEAD, LIVE, STRENGTH, Results
from structures.solvers.collapse.limits import Limits


def mechanism_labels(limits: Limits, batch: Batch, results: Results) -> tuple[Labels, Events]:
    """Every sample has a mechanism, but its members fail only if the given loads bring it about."""
    count, members = len(limits.sites), batch.structure.members
    # The bit after the sites' own marks a collapse under the dead loads.
    by_dead_load = (results.states[:, DEAD] < 1) & (results.states[:, STRENGTH] == 1)
    keys = results.yielded.copy()
    keys[:, -1] |= by_dead_load.astype(np.uint64) << np.uint64(count % 64)
    kind = keys.dtype if keys.shape[1] == 1 else np.dtype((np.void, keys[0].nbytes))
    distinct, codes = np.unique(keys.view(kind).ravel(), return_inverse=True)
    words = distinct.view(np.uint64).reshape(len(distinct), -1).astype("<u8")
    flags = np.unpackbits(words.view(np.uint8), axis=1, bitorder="little").astype(bool)
    involved = np.zeros((len(members), len(distinct)), bool)
    for number, site in enumerate(limits.sites):
        involved[list(site.members)] |= flags[:, number]
    sites = np.array([site.name for site in limits.sites], object)
    names = [
        ("dead load alone: " if row[count] else "")
        + (", ".join(sites[row[:count]]) or "no member yields")
        for row in flags
    ]
    collapsed = (results.states[:, LIVE] < 1) & (results.states[:, STRENGTH] == 1)
    failed = np.zeros((len(members), batch.size), bool)
    failed[:, collapsed] = involved[:, codes[collapsed]]
    return Labels(names, codes), Events([member.name for member in members], failed)


def without_strength(limits: Limits, batch: Batch) -> dict[str, Events]:
    """The members with a negative strength, which counts as zero; nothing if there are none."""
    members = batch.structure.members
    table = limits.strengths
    values = stacked([*map(batch.value, table.distinct), 1.0])
    # The extremes first, since a large batch seldom has any.
    extremes = np.stack([values.min(axis=1), values.max(axis=1)])[:, table.columns]
    entries = np.flatnonzero((extremes * table.constants < 0).any(axis=0)).tolist()
    if not entries:
        return {}
    happened = np.zeros((len(members), batch.size), bool)
    for entry in entries:
        strengths = values[table.columns[entry]] * table.constants[entry]
        happened[limits.faces[entry // 2].member] |= strengths < 0
    return {"negative_strength": Events([member.name for member in members], happened)}
