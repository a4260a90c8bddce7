"""Frames that have every kind of load and support."""

from structures import Frame

STEEL = {"shape": "I", "h": 0.3, "b": 0.15, "tw": 0.007, "tf": 0.011, "E": 210e6, "G": 81e6}
STEEL |= {"fy": 355e3, "density": 7.85, "alpha": 1.2e-5}
ROD = {"E": 210e6, "A": 3e-4, "density": 7.85, "Nt": 100}
SAMPLE = {"P": 20.0, "q": 6.0, "T": 25.0}


def members(**ends):
    return {name: {"nodes": list(nodes), "section": "steel"} for name, nodes in ends.items()}


def plane(analysis="linear", solver=None):
    beams = members(left="AB", rafter="BC", right="DC", beam="CE", post="FE")
    beams["beam"]["springs"] = {"start": {"rz": 9000}}
    beams["right"]["bow"] = 0.01
    kind = "truss" if analysis == "modal" else "tension-only"
    braces = {n: {"nodes": list(e), "type": kind, **ROD} for n, e in (("b1", "DE"), ("b2", "FC"))}
    return Frame(
        nodes={"A": [0, 0], "B": [0, 4], "C": [6, 5], "D": [6, 0], "E": [11, 5], "F": [11, 0]},
        supports={"A": "pinned", "D": "fixed", "F": {"directions": ["uy"], "angle": 0.5}},
        springs={"A": {"rz": 2000}, "B": {"ux": 500}},
        masses={"E": 2},
        gravity=[0, -9.81],
        sections={"steel": STEEL},
        members=beams | braces,
        loads=[
            {"member": "rafter", "wy": "-q", "axes": "local"},
            {"member": "left", "wx": [5, 0]},
            {"member": "beam", "wy": -4, "from": 2.5, "to": 4.5, "kind": "dead"},
            {"member": "beam", "fy": "-P", "at": 1.5},
            {"member": "post", "mz": 12, "at": 2},
            {"member": "right", "temperature": "T"},
            {"node": "D", "uy": -0.005},
            {"node": "E", "fx": 15, "fy": -40},
        ],
        outputs={"sway": {"node": "E", "displacement": "ux"}} if analysis != "nonlinear" else {},
        analysis=analysis,
        solver=solver,
    )


def space(analysis="linear", solver=None):
    beams = members(left="AB", beam="BC", right="DC", arm="CE", post="FE")
    beams["arm"]["springs"] = {"end": {"ry": 9000}}
    nodes = [[0, 0, 0], [0, 0, 4], [6, 0, 4], [6, 0, 0], [6, 5, 4], [6, 5, 0]]
    return Frame(
        nodes=dict(zip("ABCDEF", nodes, strict=True)),
        supports={"A": "fixed", "D": "fixed", "F": "pinned"},
        springs={"F": {"rx": 2000}, "B": {"uy": 500}},
        masses={"E": 2},
        gravity=[0, 0, -9.81],
        sections={"steel": STEEL},
        members=beams,
        loads=[
            {"member": "beam", "wz": ["-q", -2], "from": 1},
            {"member": "arm", "fz": "-P", "at": 2, "axes": "local"},
            {"member": "right", "mx": 3, "at": 2},
            {"member": "left", "temperature": "T"},
            {"member": "post", "wz": -2},
            {"node": "A", "uz": -0.005, "rx": 0.001},
        ],
        outputs={"sway": {"node": "E", "displacement": "ux"}},
        analysis=analysis,
        solver=solver,
    )
