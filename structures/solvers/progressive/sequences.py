"""Failure paths in words, for a run to tally."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from femrel.model import Labels
from structures.solvers.progressive.paths import COLLAPSES, Paths

_NO_FAILURE = "no member fails"
ABSENT = "a mechanism without its absent members"
SLACK = "a mechanism without its slack or absent members"
_ENDINGS = ("stands", "collapses")
_BEGINNINGS = ("one member yields first", "one member buckles first", "several fail at once")
_OUTCOMES = tuple(f"{how}: {end}" for how in _BEGINNINGS for end in _ENDINGS)
_MOST_NAMED = 20


def outcomes(paths: Paths, failed: np.ndarray, loose: str) -> Labels:
    """How failure begins, and how it ends. `failed` holds the rows in which a member fails.

    `loose` names a collapse in which none does.
    """
    codes = (paths.samples["ending"] == COLLAPSES).astype(np.intp)
    stage = paths.members["stage"][failed]
    yields, buckles = (np.count_nonzero(stage == first, axis=1) for first in (1, -1))
    codes[failed] += 2 + 2 * np.where(yields + buckles > 1, 2, buckles)
    return Labels((_NO_FAILURE, loose, *_OUTCOMES), codes)


def failure_sequences(
    paths: Paths, failed: np.ndarray, members: Sequence[str], loose: str
) -> Labels:
    """Such as "a buckles, then b yields and c yields: collapses"."""
    codes = (paths.samples["ending"] == COLLAPSES).astype(np.intp)
    keys = np.column_stack([paths.members["stage"][failed], codes[failed].astype(np.int32)])
    whole_rows = keys.view(np.dtype((np.void, keys.shape[1] * keys.itemsize))).ravel()
    _, firsts, which = np.unique(whole_rows, return_index=True, return_inverse=True)
    # Long sequences are cut short, so two of them may read the same.
    known = {_NO_FAILURE: 0, loose: 1}
    numbers = [known.setdefault(text, len(known)) for text in _descriptions(keys[firsts], members)]
    codes[failed] = np.array(numbers, np.intp)[which]
    return Labels(tuple(known), codes)


def _descriptions(keys: np.ndarray, members: Sequence[str]) -> list[str]:
    rows, columns = np.nonzero(keys[:, :-1])
    signed = keys[rows, columns]
    order = np.lexsort((np.abs(signed), rows))
    phrases = np.array([[f"{name} yields", f"{name} buckles"] for name in members], object)
    events = zip(
        rows[order].tolist(),
        np.abs(signed[order]).tolist(),
        phrases[columns, (signed < 0).astype(np.intp)][order].tolist(),
        strict=True,
    )
    endings = keys[:, -1].tolist()
    return [
        f"{_description(list(own))}: {_ENDINGS[endings[row]]}"
        for row, own in itertools.groupby(events, itemgetter(0))
    ]


def _description(events: list[tuple[int, int, str]]) -> str:
    _, previous, text = events[0]
    for _, stage, phrase in events[1:_MOST_NAMED]:
        text += (" and " if stage == previous else ", then ") + phrase
        previous = stage
    unnamed = len(events) - _MOST_NAMED
    return f"{text}, and {unnamed} more" if unnamed > 0 else text
