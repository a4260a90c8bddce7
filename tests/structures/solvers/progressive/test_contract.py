"""What every progressive solver does, on trusses small enough to solve by hand."""

import math
import pickle

import numpy as np
import pytest

from femrel.errors import InputError, UnsolvedError
from femrel.model import as_batch
from structures import Frame, import_opensees
from structures.solvers.progressive import base
from structures.solvers.registry import ANALYSES

COS = math.cos(math.radians(30))
FIRST_YIELD, COLLAPSE = 1379.422863, 1639.230485  # Popov, as in OpenSees' verification
both_rules = pytest.mark.parametrize("rule", ["event", "together"])


@pytest.fixture(params=ANALYSES["progressive"].solvers)
def solver(request):
    if request.param == "opensees":
        try:
            import_opensees()
        except InputError as error:
            pytest.skip(str(error))
    return request.param


def three_bars(solver, *, bar=(), centre=(), **keys):
    bar = {"type": "truss", "E": 3000, "A": 10, "Nt": 600, "Nc": 600} | dict(bar)
    reach = 200 * math.tan(math.radians(30))
    defaults = {
        "nodes": {"L": [-reach, 200], "C": [0, 200], "R": [reach, 200], "tip": [0, 0]},
        "supports": dict.fromkeys("LCR", "pinned"),
        "members": {
            "left": bar | {"nodes": ["L", "tip"]},
            "centre": bar | {"nodes": ["C", "tip"]} | dict(centre),
            "right": bar | {"nodes": ["R", "tip"]},
        },
        "loads": [{"node": "tip", "fy": "-P"}],
        "outputs": {
            "force": {"member": "centre", "force": "axial"},
            "side": {"member": "left", "force": "axial"},
            "drop": {"node": "tip", "displacement": "uy"},
            "reaction": {"node": "C", "reaction": "fy"},
        },
    }
    return Frame(analysis="progressive", solver=solver, **defaults | keys)


def label(frame, sample, name="failure_sequence"):
    labels = frame.response_batch(as_batch(sample)).labels[name]
    return labels.names[labels.codes[0]]


@both_rules
def test_three_bars_yield_and_collapse_at_the_published_loads(solver, rule):
    outputs = three_bars(solver, rule=rule).response({"P": 200})
    assert outputs["force"] == pytest.approx(86.9929035)
    assert 200 * outputs["first_failure"] == pytest.approx(FIRST_YIELD)
    assert 200 * outputs["load_factor"] == pytest.approx(COLLAPSE)
    assert outputs["failed_members"] == outputs["collapsed"] == 0


@both_rules
def test_a_ductile_member_keeps_its_force(solver, rule):
    frame = three_bars(solver, rule=rule)
    outputs, side = frame.response({"P": 1500}), (1500 - 600) / (2 * COS)
    assert (outputs["force"], outputs["reaction"]) == pytest.approx((600, 600))
    assert outputs["side"] == pytest.approx(side)
    assert outputs["drop"] == pytest.approx(-side * 200 / 30_000 / COS**2)
    assert label(frame, {"P": 1500}) == "centre yields: stands"


@both_rules
def test_a_brittle_member_drops_its_force(solver, rule):
    frame = three_bars(solver, rule=rule, centre={"Nt": 100, "material": "brittle"})
    outputs = frame.response({"P": 500})
    assert (outputs["force"], outputs["failed_members"], outputs["collapsed"]) == (0, 1, 0)
    assert outputs["side"] == pytest.approx(500 / (2 * COS))
    assert 500 * outputs["load_factor"] == pytest.approx(1200 * COS)


@both_rules
def test_a_brittle_truss_collapses_at_its_first_failure(solver, rule):
    outputs = three_bars(solver, rule=rule, material="brittle").response({"P": 1500})
    assert outputs["collapsed"] == 1
    assert 1500 * outputs["load_factor"] == pytest.approx(FIRST_YIELD)
    assert np.isfinite(list(outputs.values())).all()


def test_buckling_may_be_brittle_where_yield_is_ductile(solver):
    frame = three_bars(solver, bar={"buckling": "brittle"})
    assert label(frame, {"P": 1500}, "outcome") == "one member yields first: stands"
    assert label(frame, {"P": -1500}, "outcome") == "one member buckles first: collapses"


def test_the_rules_tell_a_tie_differently(solver):
    stories = [label(three_bars(solver, rule=rule), {"P": 1700}) for rule in ("event", "together")]
    assert stories == [
        "centre yields, then left yields: collapses",
        "centre yields, then left yields and right yields: collapses",
    ]


def test_only_the_event_rule_lets_a_yielded_member_unload(solver):
    bars = {
        name: {"nodes": [node, "tip"], "type": "truss", "E": 1, "A": 1, "Nt": limit, "Nc": limit}
        for name, node, limit in (("left", "L", 90), ("centre", "C", 10), ("right", "R", 10))
    }
    keys = {"members": bars, "loads": [{"node": "tip", "fx": 30, "fy": -40}]}
    together, event = (three_bars(solver, rule=rule, **keys) for rule in ("together", "event"))
    assert label(together, {}) == "centre yields and right buckles: collapses"
    assert label(event, {}) == "centre yields, then right buckles: stands"
    outputs = event.response({})
    # With `right` at -10, equilibrium puts 50 in `left` and leaves `centre` below its strength.
    assert outputs["force"] == pytest.approx(40 - (50 - 10) * COS)
    assert outputs["load_factor"] == pytest.approx((90 + 10) / 2 / 30)


@both_rules
def test_the_load_factor_leaves_dead_load_alone(solver, rule):
    loads = [{"node": "tip", "fy": "-D", "kind": "dead"}, {"node": "tip", "fy": -100}]
    response = three_bars(solver, rule=rule, loads=loads).response_batch(
        {"D": np.array([1000.0, 1500.0, 2000.0])}
    )
    assert response["first_failure"] == pytest.approx([(FIRST_YIELD - 1000) / 100, 0, 0])
    assert response["load_factor"] == pytest.approx([COLLAPSE / 100 - 10, COLLAPSE / 100 - 15, 0])
    assert response["collapsed"].tolist() == [0, 0, 1]


def test_a_collapsed_sample_reports_its_last_equilibrium(solver):
    loads = [{"node": "tip", "fy": -2000, "kind": "dead"}, {"node": "C", "fy": -50, "kind": "dead"}]
    outputs = three_bars(solver, loads=loads).response({})
    assert outputs["side"] == pytest.approx(600)
    assert outputs["reaction"] == pytest.approx(600 + 50 * COLLAPSE / 2000)


@both_rules
def test_an_unloaded_truss_never_fails(solver, rule):
    outputs = three_bars(solver, rule=rule).response({"P": 0})
    assert outputs["first_failure"] == outputs["load_factor"] == math.inf


@both_rules
def test_a_member_without_a_strength_never_fails(solver, rule):
    members = {
        m: {"nodes": [node, "tip"], "type": "truss", "E": 1, "A": 1}
        for m, node in zip(("left", "centre", "right"), "LCR", strict=True)
    }
    members["centre"]["Nt"] = 1
    outputs = three_bars(solver, rule=rule, members=members).response({"P": 100})
    assert (outputs["failed_members"], outputs["load_factor"]) == (1, math.inf)


def test_a_negative_strength_is_no_strength(solver):
    outputs = three_bars(solver, centre={"Nt": "R"}).response({"P": 100, "R": -5})
    assert outputs["force"] == 0
    assert 100 * outputs["load_factor"] == pytest.approx(1200 * COS)


@both_rules
def test_absent_members_carry_nothing_and_are_not_counted(solver, rule):
    frame = three_bars(solver, rule=rule, removable=True)
    present = {"left": np.array([1.0, 0]), "centre": np.zeros(2), "right": np.ones(2)}
    response = frame.response_batch(as_batch(present | {"P": 100}, 2))
    assert response["load_factor"] == pytest.approx([12 * COS, 0])
    assert response["collapsed"].tolist() == [0, 1]
    assert not response["failed_members"].any()
    outcome = response.labels["outcome"]
    assert "mechanism" in outcome.names[outcome.codes[1]]


def test_a_mechanism_is_reported_with_a_node_and_direction(solver):
    nodes = {"L": ["-w", 200], "C": [0, 100], "R": ["w", 300], "tip": [0, 0]}
    frame = three_bars(solver, nodes=nodes)
    with pytest.raises(UnsolvedError, match=r"mechanism.*node 'tip' in ux"):
        frame.response({"w": 0, "P": 1})
    response = frame.response_batch(as_batch({"w": [50, 0, 60], "P": 1e4}, 3))
    assert list(response.reasons) == [1]
    np.testing.assert_equal(response["collapsed"], [1, np.nan, 1])
    assert not response.events["member_failure"].happened[:, 1].any()


def test_too_few_members_are_a_mechanism(solver):
    frame = three_bars(solver, supports={"L": "pinned"}, outputs={})
    assert len(frame.response_batch({"P": np.ones(3)}).reasons) == 3


def test_a_truss_that_is_held_everywhere_carries_nothing(solver):
    supports = dict.fromkeys(("L", "C", "R", "tip"), "pinned")
    outputs = three_bars(solver, supports=supports).response({"P": 1e6})
    assert (outputs["force"], outputs["load_factor"]) == (0, math.inf)


def test_a_load_along_a_member_goes_half_to_each_end(solver):
    outputs = three_bars(solver, loads=[{"member": "centre", "wy": -2}]).response({})
    assert 200 * outputs["load_factor"] == pytest.approx(COLLAPSE)
    assert outputs["reaction"] == pytest.approx(200 + 86.9929035)


def test_a_very_stiff_member_is_not_taken_for_a_necessary_one(solver):
    outputs = three_bars(solver, centre={"E": 3e13}).response({"P": 100})
    assert outputs["first_failure"] == pytest.approx(6)
    assert 100 * outputs["load_factor"] == pytest.approx(COLLAPSE)


def test_tied_nodes_share_the_load(solver):
    cable = {"type": "truss", "E": 1, "A": 1}
    frame = Frame(
        nodes={"A": [0, 1], "B": [1, 1], "a": [0, 0], "b": [1, 0]},
        supports={"A": "pinned", "B": "pinned", "a": ["ux"], "b": ["ux"]},
        members={"weak": cable | {"nodes": ["A", "a"], "Nt": 1}}
        | {"strong": cable | {"nodes": ["B", "b"], "Nt": 4}},
        ties=[{"nodes": ["a", "b"], "directions": ["uy"]}],
        loads=[{"node": "b", "fy": -1}],
        analysis="progressive",
        solver=solver,
    )
    outputs = frame.response({})
    assert (outputs["first_failure"], outputs["load_factor"]) == pytest.approx((2, 5))


def test_overloaded_members_are_those_of_the_intact_truss(solver):
    events = three_bars(solver).response_batch({"P": np.array([100.0, 1700.0])}).events
    assert events["overloaded"].happened.T.tolist() == [[0, 0, 0], [0, 1, 0]]
    assert events["member_failure"].happened.T.tolist() == [[0, 0, 0], [1, 1, 0]]


def test_the_search_for_collapse_can_be_left_out(solver):
    outputs = three_bars(solver, to_collapse=False).response({"P": 1500})
    assert "load_factor" not in outputs
    assert outputs["failed_members"] == 1


@both_rules
def test_the_state_ends_in_a_mechanism_on_which_the_load_works(solver, rule):
    state = three_bars(solver, rule=rule).state({"P": 1500})
    assert state.failed == (1,)
    assert state.collapse.is_mechanism
    assert state.collapse.displacements[3, 1] < 0
    assert 1500 * state.collapse.load_factor == pytest.approx(COLLAPSE)


def test_a_frame_pickles_without_its_caches(solver):
    frame = three_bars(solver)
    before = pickle.dumps(frame)
    frame.prepare()
    outputs = frame.response({"P": 1500})
    assert len(pickle.dumps(frame)) == len(before)
    assert pickle.loads(before).response({"P": 1500}) == outputs


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"centre": {"type": "beam", "I": 1}}, r"members\.centre.*bars only"),
        ({"centre": {"domain": [[1, 0, 5]]}}, r"members\.centre.*Nt and Nc"),
        ({"outputs": {"first_failure": {"node": "C", "reaction": "fy"}}}, "of this name already"),
        ({"rule": "togeter"}, "did you mean 'together'"),
    ],
)
def test_what_is_not_covered_is_refused(solver, keys, message):
    with pytest.raises(InputError, match=message):
        three_bars(solver, **keys).prepare()


def test_a_truss_in_which_nothing_can_fail_is_refused():
    bars = {n: {"nodes": [n, "tip"], "type": "truss", "E": 1, "A": 1} for n in "LCR"}
    with pytest.raises(InputError, match="no member can fail"):
        three_bars("stiffness", members=bars, outputs={}).prepare()


def test_the_limit_on_size_is_enforced(monkeypatch):
    monkeypatch.setattr(base, "MOST_MEMBERS", 2)
    with pytest.raises(InputError, match="above the limit"):
        three_bars("stiffness").prepare()


def braced(solver, loads, kind="tension-only", **keys):
    """A panel of 4 by 3 on two pins, with crossed braces. Every bar has EA = 1000."""
    bar = {"type": "truss", "E": 1000, "A": 1, "Nt": "unlimited"}
    members = {ends: bar | {"nodes": list(ends)} for ends in ("AC", "BD", "CD")}
    braces = bar | {"type": kind, "Nt": 5, "Nc": 2.5}
    members |= {ends: braces | {"nodes": list(ends)} for ends in ("AD", "BC")}
    defaults = {
        "nodes": {"A": [0, 0], "B": [4, 0], "C": [0, 3], "D": [4, 3]},
        "supports": dict.fromkeys("AB", "pinned"),
        "members": members,
        "outputs": {"sway": {"node": "D", "displacement": "ux"}},
    }
    return Frame(analysis="progressive", solver=solver, loads=loads, **defaults | keys)


@pytest.mark.parametrize(
    ("kind", "expected", "sequence"),
    [("tension-only", 4, "AD yields"), ("compression-only", 2, "BC buckles")],
)
@pytest.mark.parametrize("to_collapse", [True, False])
def test_a_slack_brace_has_not_failed(solver, kind, expected, sequence, to_collapse):
    frame = braced(solver, [{"node": "C", "fx": "H"}], kind, to_collapse=to_collapse)
    response = frame.response_batch({"H": np.array([1.0, 5.0])})
    assert response["first_failure"] == pytest.approx([expected, expected / 5])
    assert response["failed_members"].tolist() == response["collapsed"].tolist() == [0, 1]
    assert response.events["overloaded"].happened.sum(axis=0).tolist() == [0, 1]
    assert label(frame, {"H": 5}) == f"{sequence}: collapses"


@pytest.mark.parametrize("push", [1.0, -1.0])
def test_braces_that_the_dead_load_slackens_take_up_their_gaps(solver, push):
    weights = [{"node": node, "fy": -30, "kind": "dead"} for node in "CD"]
    found = braced(solver, [*weights, {"node": "D", "fx": push}]).response({})
    # By virtual work on the determinate truss that has only the taut brace.
    forces = {5: 1.25, 3: -0.75} | ({4: -1.0} if push < 0 else {})
    sway = sum(length * force**2 for length, force in forces.items()) + 3 * 30 * 0.75
    assert found["sway"] == pytest.approx(push * sway / 1000)
    assert (found["failed_members"], found["load_factor"]) == (0, pytest.approx(4))


def test_a_slack_bar_bears_again_only_when_its_gap_has_closed(solver):
    loads = [{"node": "tip", "fy": 300, "kind": "dead"}, {"node": "tip", "fy": "-P"}]
    frame = three_bars(solver, centre={"type": "tension-only"}, loads=loads)
    assert frame.response({"P": 200})["force"] == 0
    found = frame.response({"P": 500})
    assert found["force"] == pytest.approx(86.9929035)
    assert found["first_failure"] == pytest.approx((FIRST_YIELD + 300) / 500)


def test_cables_that_are_pushed_are_a_collapse(solver):
    frame = three_bars(solver, bar={"type": "tension-only"})
    found = frame.response({"P": -1})
    assert (found["collapsed"], found["first_failure"], found["load_factor"]) == (1, 0, 0)
    assert "slack" in label(frame, {"P": -1})


@both_rules
def test_an_inclined_roller_a_span_load_and_a_shape(solver, rule):
    rod = {"nodes": ["A", "B"], "type": "truss", "E": 2e8, "shape": "circle", "d": 0.02, "fy": 2e5}
    frame = Frame(
        nodes={"A": [0, 0], "B": [4, 0]},
        supports={"A": "pinned", "B": {"directions": ["uy"], "angle": "slope"}},
        members={"rod": rod | {"density": 8}},
        gravity=[0, -10],
        loads=[{"member": "rod", "fy": -10, "at": "a"}],
        outputs={"thrust": {"member": "all", "force": "axial", "extreme": "min"}},
        analysis="progressive",
        solver=solver,
        rule=rule,
    )
    slopes, places, area = np.array([0.3, 0.9]), np.array([1.0, 3.0]), math.pi * 1e-4
    response = frame.response_batch({"slope": slopes, "a": places})
    weight, share = 80 * area * 2, 10 * places / 4
    assert response["thrust"] == pytest.approx(-(weight + share) * np.tan(slopes))
    assert response["load_factor"] == pytest.approx((2e5 * area / np.tan(slopes) - weight) / share)


def test_a_large_load_along_a_bar_draws_a_warning(solver):
    frame = three_bars(solver, loads=[{"member": "centre", "fy": "-P", "at": 100}])
    assert "centre" in "".join(frame.range_warnings({"the means": {"P": 200}}))
    assert not list(frame.range_warnings({"the means": {"P": 20}}))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"centre": {"type": "tension-only"}, "rule": "together"}, "one-way"),
        ({"springs": {"tip": {"uy": 1}}}, "springs"),
        ({"loads": [{"node": "C", "uy": -1}]}, "settlement"),
        ({"loads": [{"member": "left", "temperature": 9}], "bar": {"alpha": 1}}, "temperature"),
    ],
)
def test_what_it_does_not_cover_is_refused(solver, keys, words):
    with pytest.raises(InputError, match=words):
        three_bars(solver, **keys).response({"P": 1})
