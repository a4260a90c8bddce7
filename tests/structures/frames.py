"""Small frames with known answers, as the keywords of `Frame`."""

from itertools import pairwise


def beam(supports, *, length=4.0, pieces=1, **keys):
    """Along x, with EI = 600 and EA = 2000; its nodes are 0 to `pieces`, its members m1 on."""
    return {
        "nodes": {i: [length * i / pieces, 0] for i in range(pieces + 1)},
        "sections": {"s": {"E": 200, "A": 10, "I": 3}},
        "members": {f"m{i + 1}": {"nodes": [i, i + 1], "section": "s"} for i in range(pieces)},
        "supports": supports,
        "outputs": {"sag": {"node": pieces, "displacement": "uy"}},
    } | keys


def bars(points, pairs, **section):
    members = {f"{a}{b}": {"nodes": [a, b], "type": "truss", "E": 1, "A": 1} for a, b in pairs}
    return {"nodes": points, "members": {name: keys | section for name, keys in members.items()}}


def panel(pairs=("AC", "BD", "CD", "AD", "BC"), **keys):
    """A unit square of bars on two pins, pushed sideways."""
    return (
        bars({"A": [0, 0], "B": [1, 0], "C": [0, 1], "D": [1, 1]}, pairs)
        | {
            "supports": {"A": "pinned", "B": "pinned"},
            "loads": [{"node": "C", "fx": 1}],
            "outputs": {"sway": {"node": "C", "displacement": "ux"}},
        }
        | keys
    )


def seven_storeys(*, rigid_floors):
    """The frame of OpenSees' verification suite and of SAP2000's, in kip and in."""
    levels = [0, 162, 324, 480, 636, 792, 948, 1104]
    outer = [(72.3, 3230)] * 3 + [(62.1, 2670)] * 2 + [(51.7, 2150)] * 2
    inner = [(84.4, 3910)] * 3 + [(72.3, 3230)] * 2 + [(62.1, 2670)] * 2
    beams = [(47.1, 5120)] * 2 + [(38.3, 4020)] * 2 + [(32.5, 3330)] * 3
    members = {}
    for floor in range(1, 8):
        spans = [(f"{c}{floor - 1}", f"{c}{floor}", inner if c == "B" else outer) for c in "ABC"]
        spans += [(f"{a}{floor}", f"{b}{floor}", beams) for a, b in pairwise("ABC")]
        for start, end, sections in spans:
            area, inertia = sections[floor - 1]
            members[start + end] = {"nodes": [start, end], "E": 29500, "A": area, "I": inertia}
    floors = [{"nodes": [f"{c}{n}" for c in "ABC"], "directions": ["ux"]} for n in range(1, 8)]
    return {
        "nodes": {
            f"{c}{n}": [360 * i, y] for i, c in enumerate("ABC") for n, y in enumerate(levels)
        },
        "members": members,
        "supports": {f"{c}0": "fixed" for c in "ABC"},
        "ties": floors if rigid_floors else [],
        "loads": [
            {"node": f"A{n}", "fx": f} for n, f in enumerate([2.5, 5, 7.5, 10, 12.5, 15, 20], 1)
        ],
        "outputs": {
            "roof": {"node": "A7", "displacement": "ux"},
            "tension": {"member": "A0A1", "force": "axial"},
            "moment": {"member": "A0A1", "force": "moment", "end": "A0"},
        },
    }


def building(bays, storeys, modulus):
    """A regular space frame, pushed along x at a top corner. `modulus` is a function of height."""
    points = [
        (i, j, k) for k in range(storeys + 1) for j in range(bays + 1) for i in range(bays + 1)
    ]
    names = {point: "n{}_{}_{}".format(*point) for point in points}
    section = {"G": 8e7, "A": 0.01, "Iy": 2e-4, "Iz": 1e-4, "J": 1e-5}
    members = {}
    for (i, j, k), name in names.items():
        for other in ((i - 1, j, k), (i, j - 1, k), (i, j, k - 1)):
            if k and other in names:
                ends = [names[other], name]
                members["-".join(ends)] = {"nodes": ends, "E": modulus(k), **section}
    return {
        "nodes": {name: [5 * i, 5 * j, 3 * k] for (i, j, k), name in names.items()},
        "members": members,
        "supports": {name: "fixed" for point, name in names.items() if not point[2]},
        "loads": [{"node": names[points[-1]], "fx": "P"}],
        "outputs": {"sway": {"node": names[points[-1]], "displacement": "ux"}},
    }


def upright(supports, section=None, **keys):
    """The one member of `beam` as a column; in space if its section has `G` and no `As`."""
    section = section or {"E": 200, "A": 10, "I": 3}
    lead = [0, 0] if "G" in section and "As" not in section else [0]
    nodes = {0: [*lead, 0], 1: [*lead, 4]}
    return beam(supports, nodes=nodes, sections={"s": section}, outputs={}) | keys


def move(node, direction):
    return {"node": node, "displacement": direction}


def force(member, name, end="start"):
    return {"member": member, "force": name, "end": end}


def along(name, member="m1", **where):
    return {"member": member, "displacement" if name[0] in "ur" else "force": name, **where}


def answers(frame, keys, *outputs, **sample):
    """The outputs asked for, without those that the analysis adds."""
    found = frame(**keys | {"outputs": dict(enumerate(outputs))}).response(sample)
    return [found[str(number)] for number in range(len(outputs))]


def portal(feet, load, section=None, **keys):
    """As high as it is wide, with EI / L = 150 and members that hardly stretch."""
    ends = {"left": "AB", "beam": "BC", "right": "DC"}
    return {
        "nodes": {"A": [0, 0], "B": [0, 4], "C": [4, 4], "D": [4, 0]},
        "sections": {"s": section or {"E": 200, "A": 1e7, "I": 3}},
        "members": {name: {"nodes": list(pair), "section": "s"} for name, pair in ends.items()},
        "supports": dict.fromkeys("AD", feet),
        "loads": [{"node": node, "fy": load} for node in "BC"],
    } | keys
