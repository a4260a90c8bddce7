"""The structure and the decision diagram against enumeration of every state."""

import math
from itertools import product
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

import femrel as fr
from femrel.lifetime.logic import bdd, structure_function
from tests.femrel.lifetime.systems import WEIBULL, group, run, study_of

NAMES = tuple(f"c{number}" for number in range(1, 7))
STATES = [
    frozenset(name for name, up in zip(NAMES, ups, strict=True) if up)
    for ups in product((0, 1), repeat=len(NAMES))
]
RULES = {
    "series": lambda k, up: all(up),
    "parallel": lambda k, up: any(up),
    "k_of_n": lambda k, up: sum(up) >= k,
    "consecutive": lambda k, up: "0" * k not in "".join(str(int(x)) for x in up),
    "circular": lambda k, up: "0" * k not in "".join(str(int(x)) for x in up * 2),
}


@st.composite
def gates(draw, parts):
    inputs = draw(st.lists(parts, min_size=1, max_size=7))
    return draw(st.sampled_from(list(RULES))), draw(st.integers(1, len(inputs))), inputs


TREES = gates(st.recursive(st.sampled_from(NAMES), gates, max_leaves=10))
SETS = st.lists(st.lists(st.sampled_from(NAMES), min_size=1, max_size=4), min_size=1, max_size=6)


def text(tree):
    if isinstance(tree, str):
        return tree
    kind, k, inputs = tree
    count = [] if kind in ("series", "parallel") else [str(k)]
    return f"{kind}({', '.join([*count, *map(text, inputs)])})"


def works(tree, up):
    if isinstance(tree, str):
        return tree in up
    kind, k, inputs = tree
    return RULES[kind](k, [works(part, up) for part in inputs])


def minimal(sets):
    return sorted(tuple(sorted(s)) for s in sets if not any(other < s for other in sets))


def reliability(working, chances):
    return sum(math.prod(p if n in up else 1 - p for n, p in chances.items()) for up in working)


def diagram_of(count=6, **logic):
    return fr.System(components=group(WEIBULL, count), **logic).diagram()


@given(TREES)
def test_minimal_paths_and_cuts(tree):
    diagram = diagram_of(works=text(tree))
    paths = minimal([up for up in STATES if works(tree, up)])
    cuts = minimal([frozenset(NAMES) - up for up in STATES if not works(tree, up)])
    assert (sorted(diagram.paths()), sorted(diagram.cuts())) == (paths, cuts)
    assert (diagram.path_count, diagram.cut_count) == (len(paths), len(cuts))


@given(TREES, st.fixed_dictionaries(dict.fromkeys(NAMES, st.floats(0, 1))))
def test_reliability_and_importance(tree, chances):
    diagram, working = diagram_of(works=text(tree)), [up for up in STATES if works(tree, up)]
    assert diagram.reliability(chances) == pytest.approx(reliability(working, chances), abs=1e-12)
    slopes = {
        name: reliability(working, chances | {name: 1}) - reliability(working, chances | {name: 0})
        for name in NAMES
    }
    assert diagram.birnbaum(chances) == pytest.approx(slopes, abs=1e-12)


@given(TREES, st.permutations(range(6)))
def test_the_structure_gives_each_verdict_and_the_time_of_failure(tree, times):
    study = study_of(group(WEIBULL, 6), text(tree))
    structure = study.system.assemble(study).structure
    states = np.array([[name in up for up in STATES] for name in NAMES])
    assert structure.works(states).tolist() == [works(tree, up) for up in STATES]
    left = [{n for n, time in zip(NAMES, times, strict=True) if time > now} for now in range(6)]
    failure = next(now for now in range(6) if not works(tree, left[now]))
    assert structure.lifetime(np.array(times, float)[:, np.newaxis]) == [failure]


@given(TREES, st.integers(0, 1_000))
def test_counts_of_spare_inputs_follow_failures_and_repairs(tree, seed):
    study = study_of(group(WEIBULL, 6), text(tree))
    with mock.patch.multiple(structure_function, _MANY_COMPONENTS=0, _MOST_GATES_EACH=1_000):
        states = structure_function.SystemStates(study.system.assemble(study).structure, 4)
    rows = np.arange(4)
    for leaves in np.random.default_rng(seed).integers(6, size=(12, 4)):
        states.switch(rows, leaves)
        up = [{name for name, x in zip(NAMES, row, strict=False) if x} for row in states.up]
        assert states.works(rows).tolist() == [works(tree, names) for names in up]


@given(SETS)
def test_given_sets_are_reduced_and_their_duals_are_the_same_system(sets):
    reduced = minimal(set(map(frozenset, sets)))
    by_paths, by_cuts = diagram_of(paths=sets), diagram_of(cuts=sets)
    assert sorted(by_paths.paths()) == sorted(by_cuts.cuts()) == reduced
    assert sorted(diagram_of(cuts=list(by_paths.cuts())).paths()) == reduced


def test_blocks_and_the_words_and_or():
    diagram = diagram_of(3, works="pair or c3", blocks={"pair": "c1 and c2"})
    assert sorted(diagram.paths()) == [("c1", "c2"), ("c3",)]


def test_half_of_200_is_counted_without_listing():
    diagram = diagram_of(200, works="k_of_n(100, c)")
    assert (diagram.path_count, diagram.cut_count) == (math.comb(200, 100), math.comb(200, 101))
    assert diagram.reliability(0.48) == pytest.approx(binom.sf(99, 200, 0.48), rel=1e-12)


def test_a_row_of_200_follows_the_recursion_on_its_last_run():
    runs = np.array([1.0, 0, 0])
    for _ in range(200):
        runs = np.r_[0.9 * runs.sum(), 0.1 * runs[:2]]
    assert diagram_of(200, works="consecutive(3, c)").reliability(0.9) == pytest.approx(runs.sum())


def test_a_logic_too_tangled_for_a_diagram_is_still_simulated(monkeypatch):
    monkeypatch.setattr(bdd, "MAX_STEPS", 10)
    result = run(study_of(group(WEIBULL, 20), "k_of_n(10, c)"), times=[80])
    assert (result.exact, result.minimal_paths) == (None, None)
    assert any("too tangled" in warning for warning in result.warnings)
    assert result.pf == pytest.approx(binom.cdf(9, 20, math.exp(-0.64)), abs=4 * 0.5 / 20_000**0.5)
