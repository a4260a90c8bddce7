"""Seeded random frames, as the keywords of `Frame`, and samples for them."""

import itertools

import numpy as np

VARIABLES = ("stiffness", "area", "strength", "load", "wind", "lean")


def random_frame(seed, dimensions=2, *, varying=VARIABLES, truss=False, strengths=False):
    """A stable, skewed, redundant frame: rigid columns, and beams, released beams and bars.

    Only the `varying` variables appear in it; each is a factor near 1. With `truss` every member
    is a bar and only nodes are loaded.
    """
    rng = np.random.default_rng(seed)

    def number(low, high, variable):
        value = float(rng.uniform(low, high))
        return f"{value} * {variable}" if variable in varying and rng.random() < 0.6 else value

    shape = (*rng.integers(2, 4 if dimensions == 2 else 3, dimensions - 1), rng.integers(2, 4))
    grid = {point: "n" + "_".join(map(str, point)) for point in np.ndindex(*shape)}
    nodes = {
        name: [f"{3 * at} + {number(-0.5, 0.5, 'lean')}" for at in point]
        for point, name in grid.items()
    }
    members = {}
    for (a, start), (b, end) in itertools.combinations(grid.items(), 2):
        step = np.abs(np.subtract(b, a))
        if step.max() > 1 or a[-1] == b[-1] == 0 or step.sum() > 2:
            continue
        if step.sum() == 2 and not truss and rng.random() < 0.7:
            continue
        is_column = step.sum() == step[-1]
        kind = {"type": "truss"} if truss else _kind(rng, dimensions, is_column=is_column)
        section = _section(number, dimensions) | (
            _strengths(number, dimensions) if strengths else {}
        )
        ends = [start, end] if rng.random() < 0.7 else [end, start]
        members[f"{start}-{end}"] = {"nodes": ends, **kind, **section}
    free = [name for point, name in grid.items() if point[-1]]
    forces = ["fx", "fy", "fz"][:dimensions]
    forces += [] if truss else ["mz", "mx", "my"][: 2 * dimensions - 3]
    loads = [
        {"node": node, **{key: number(-20, 20, "load") for key in forces}, "kind": kind}
        for node in free
        for kind in ("live", "dead")
        if kind == "live" or rng.random() < 0.3
    ]
    loads += [
        {"member": name, "kind": str(rng.choice(["live", "dead"]))}
        | {key: number(-3, 3, "wind") for key in ("wx", "wy", "wz")[:dimensions]}
        for name in members
        if not truss and rng.random() < 0.4
    ]
    supports = {name: "pinned" if truss else "fixed" for name in nodes if name not in free}
    return {"nodes": nodes, "members": members, "supports": supports, "loads": loads}


def _kind(rng, dimensions, *, is_column):
    released = ["rz"] if dimensions == 2 else ["ry", "rz", "rx"][: rng.integers(1, 4)]
    kinds = [{}, {}, {"type": "truss"}, {"releases": "both"}, {"releases": "start"}]
    kinds.append({"releases": {"end": released}})
    kind = {} if is_column else kinds[rng.integers(len(kinds))]
    if dimensions == 3 and rng.random() < 0.5:
        return kind | {"orientation": rng.normal(size=3).tolist()}
    return kind


def _section(number, dimensions):
    section = {"E": number(1e8, 3e8, "stiffness"), "A": number(2e-3, 9e-3, "area")}
    for key in ["I"] if dimensions == 2 else ["Iy", "Iz", "J"]:
        section[key] = number(2e-5, 2e-4, "area")
    return section if dimensions == 2 else section | {"G": number(6e7, 9e7, "stiffness")}


def _strengths(number, dimensions):
    keys = ["Nt", "Nc", "Mp"] if dimensions == 2 else ["Nt", "Nc", "Mpy", "Mpz", "Tp"]
    return {key: number(150, 400, "strength") for key in keys}


def all_outputs(keys, *, rotations=True):
    """Every displacement, reaction and end force of a frame from `random_frame`."""
    plane = len(next(iter(keys["nodes"].values()))) == 2
    axes = [("u", "f", axis) for axis in ("xy" if plane else "xyz")]
    axes += [("r", "m", axis) for axis in ("z" if plane else "xyz") if rotations]
    forces = "axial shear moment" if plane else "axial shear_y shear_z torsion moment_y moment_z"
    outputs = {}
    for node, (move, force, axis) in itertools.product(keys["nodes"], axes):
        kind, word = ("reaction", force) if node in keys["supports"] else ("displacement", move)
        outputs[f"{kind} {node} {word}{axis}"] = {"node": node, kind: word + axis}
    for member, end, force in itertools.product(keys["members"], ("start", "end"), forces.split()):
        outputs[f"force {member} {end} {force}"] = {"member": member, "force": force, "end": end}
    return outputs


def random_samples(seed, size):
    rng = np.random.default_rng(seed)
    return {name: rng.lognormal(0, 0.2, size) for name in VARIABLES}


def detailed_frame(seed, dimensions=2, *, varying=VARIABLES, one_way=True):
    """`random_frame` with every other kind of load, support and member end, and with mass."""
    keys, rng = random_frame(seed, dimensions, varying=varying), np.random.default_rng(seed + 1000)
    axes = "xyz"[:dimensions]
    turns = ["z"] if dimensions == 2 else list("xyz")

    def number(low, high, variable):
        value = float(rng.uniform(low, high))
        return f"{value} * {variable}" if variable in varying and rng.random() < 0.6 else value

    for name, member in keys["members"].items():
        member |= {"density": number(5, 9, "area"), "alpha": 1e-5, "G": member.get("G", 8e7)}
        member |= dict.fromkeys(["W"] if dimensions == 2 else ["Wy", "Wz"], 1e-3)
        is_rigid = "type" not in member and "releases" not in member
        if is_rigid and rng.random() < 0.4:
            ends = {f"r{axis}": number(2e3, 5e4, "stiffness") for axis in turns}
            member["springs"] = {str(rng.choice(["start", "end"])): ends}
        if rng.random() < 0.3:
            member["As"] = number(5e-4, 2e-3, "area")
        if one_way and "type" in member and rng.random() < 0.7:
            member["type"] = str(rng.choice(["tension-only", "compression-only"]))
        place = {"member": name, "axes": str(rng.choice(["local", "global"]))}
        place["kind"] = str(rng.choice(["live", "dead"]))
        at = f"{rng.uniform(0.2, 1)} + minimum({number(0, 0.5, 'wind')}, 0.7)"
        point = {f"f{axis}": number(-9, 9, "load") for axis in axes}
        point |= {f"m{axis}": number(-5, 5, "load") for axis in turns if is_rigid}
        ramp = {f"w{axis}": [number(-4, 4, "wind"), number(-4, 4, "wind")] for axis in axes}
        loads = [point | {"at": at}, ramp | {"from": 0.1, "to": at}, ramp]
        loads.append({"temperature": number(-9, 9, "wind")})
        keys["loads"] += [place | load for load in loads if rng.random() < 0.3]
    first, second, *_ = keys["supports"]
    free = [name for name in keys["nodes"] if name not in keys["supports"]]
    keys["loads"].append({"node": first, "uy": number(-1e-3, 1e-3, "load"), "rz": 1e-4})
    held = [f"u{axis}" for axis in axes[1:]] + [f"r{axis}" for axis in turns[:-1]]
    keys["supports"][second] = {"directions": held}
    if dimensions == 2:
        keys["supports"][second]["angle"] = number(-0.5, 0.5, "lean")
    keys["springs"] = {second: {"ux": number(1e4, 1e5, "stiffness"), "rz": 2e4}}
    return keys | {"gravity": [0] * (dimensions - 1) + [-9.81], "masses": {free[0]: 0.5}}
