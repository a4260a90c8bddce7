import pytest

from validation.benchmarks.frames import Storeys


def test_the_plain_loops_do_the_same_work():
    pytest.importorskip("openseespy")
    small = Storeys(storeys=3)
    moduli = [2e8 + 1e6 * i for i in range(len(small.ends))]
    sample = {f"E{i}": x for i, x in enumerate(moduli, 1)} | {"Q": 1.2, "W": 0.7}
    for frame, output, loop, tolerance in (
        (small.frame("linear", "stress", point_loads=True), "stress", small.stress, 1e-9),
        (small.frame("linear", "sway"), "sway", small.linear_sway("UmfPack"), 1e-9),
        (small.frame("linear", "sway"), "sway", small.sway_by_splu(), 1e-9),
        (small.frame("second-order", "sway"), "sway", small.second_order_sway, 2e-3),
        (small.frame("buckling", None), "critical_factor", small.critical_factor, 1e-2),
    ):
        assert loop(moduli, 1.2, 0.7) == pytest.approx(
            frame.response(sample)[output], rel=tolerance
        )
