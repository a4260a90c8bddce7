"""Frames for limit analysis, as the keywords of `Frame`."""

import itertools

import numpy as np

from tests.structures.random_frames import VARIABLES, random_frame

_MOMENTS = {"Mp", "Mpy", "Mpz", "Tp", "Mp_sagging", "mx", "my", "mz"}
_FORCES = {"Nt", "Nc", "fx", "fy", "fz"}


def plastic_frame(seed, dimensions=2, *, varying=VARIABLES, truss=False):
    """A random frame with tapers, unequal senses, domains, unlimited and absent members."""
    keys = random_frame(seed, dimensions, varying=varying, truss=truss, strengths=True)
    rng = np.random.default_rng([seed, 1])
    bending = "Mp" if dimensions == 2 else "Mpz"
    for member in keys["members"].values():
        choice = rng.integers(8)
        if choice == 0:
            del member["Nt"], member["Nc"]
        elif choice == 1:
            member["present"] = "strength > 0.85"
        elif member.get("type") == "truss":
            continue
        elif choice == 2:
            member[bending] = [member[bending], float(rng.uniform(100, 400))]
        elif choice == 3 and dimensions == 2:
            member["Mp_sagging"] = float(rng.uniform(50, 400))
        elif choice == 4:
            forces = ["N", "M"] if dimensions == 2 else ["N", "My", "Mz"]
            member["domain"] = [
                dict(
                    zip(forces, (signs * rng.uniform(0.5, 1.5, len(forces))).tolist(), strict=True)
                )
                | {"limit": member["Nt"]}
                for signs in itertools.product((1, -1), repeat=len(forces))
            ]
    dead = float(rng.choice([1, 1, 8, 20]))
    for load in keys["loads"]:
        if load["kind"] == "dead":
            load |= {key: f"{dead} * {value}" for key, value in load.items() if len(key) == 2}
    return keys | {"analysis": "collapse"}


def real_frame(seed):
    """A random plane frame with shapes, self-weight, span loads at random places, one-way bars, an
    inclined support and a spring."""
    keys, rng = random_frame(seed, strengths=True), np.random.default_rng([seed, 2])
    for name, member in keys["members"].items():
        if member.get("type") == "truss":
            member["type"] = str(rng.choice(["tension-only", "compression-only"]))
            continue
        if rng.random() < 0.4:
            del member["Nt"], member["Nc"], member["Mp"]
            member |= {"shape": "I", "h": 0.3, "b": 0.2, "tw": 0.008, "tf": "0.015 * area"}
            member |= {"fy": "2e5 * strength"}
        load = {"member": name, "kind": str(rng.choice(["live", "dead"]))}
        sizes = rng.uniform(-15, 15, 4).tolist()
        kinds = (
            {"fx": sizes[0], "fy": sizes[1], "mz": sizes[2], "at": "lean"},
            {"wx": sizes[:2], "wy": sizes[2:], "from": "0.5 * wind", "to": 1.9, "axes": "local"},
        )
        keys["loads"] += [load | kind for kind in kinds if rng.random() < 0.4]
        member["density"] = 7.85
    first, second, *_ = keys["supports"]
    keys["supports"][first] = {"directions": ["uy", "rz"], "angle": "0.3 * lean"}
    keys["supports"][second] = "pinned"
    springs = {second: {"rz": 1e4}}
    return keys | {"analysis": "collapse", "gravity": [0, -9.81], "springs": springs}


def loaded_rafter(seed, dimensions, count=40):
    """A skew member, fixed at one end and pinned at the other, under every kind of span load; and
    the same cut into pieces with nodal and uniform loads alone."""
    rng, axes = np.random.default_rng(seed), "xyz"[:dimensions]
    chord = rng.uniform(1, 4, dimensions)
    places = np.linspace(0, np.linalg.norm(chord), count + 1)
    forces = ["N", "M"] if dimensions == 2 else ["N", "My", "Mz"]
    section = {
        "domain": [
            dict(zip(forces, signs * rng.uniform(0.3, 1.5, dimensions), strict=True))
            | {"limit": 50}
            for signs in itertools.product((1, -1), repeat=dimensions)
        ]
    } | ({"Tp": 30} if dimensions == 3 else {})
    keys = [f"f{axis}" for axis in axes] + ["mz", "mx", "my"][: 2 * dimensions - 3]
    on_member, on_pieces = [], []
    for kind in ("live", "dead", "live"):
        at, (low, high) = rng.integers(1, count), np.sort(rng.choice(count + 1, 2, replace=False))
        point = {key: rng.uniform(-2, 2) for key in keys} | {"kind": kind}
        ends = rng.uniform(-4, 4, (dimensions, 2))
        spread = {f"w{axis}": pair.tolist() for axis, pair in zip(axes, ends, strict=True)}
        on_member.append({"member": "m", "at": places[at], **point})
        on_member.append(
            {"member": "m", "from": places[low], "to": places[high], "kind": kind, **spread}
        )
        on_pieces.append({"node": int(at), **point})
        for piece in range(low, high):
            sizes = ends @ [high - piece - 0.5, piece + 0.5 - low] / (high - low)
            on_pieces.append(
                {"member": piece, "kind": kind, **dict(zip(spread, sizes, strict=True))}
            )
    common = {"supports": {0: "fixed", count: "pinned"}, "analysis": "collapse"}
    nodes = {i: (chord * i / count).tolist() for i in range(count + 1)}
    whole = {"nodes": {i: nodes[i] for i in (0, count)}, "loads": on_member}
    whole["members"] = {"m": {"nodes": [0, count], **section}}
    pieces = {i: {"nodes": [i, i + 1], **section} for i in range(count)}
    return common | whole, common | {"nodes": nodes, "members": pieces, "loads": on_pieces}


def in_units(keys, force, length):
    """The same frame with its forces and lengths multiplied by these."""

    def scaled(key, value):
        if isinstance(value, list) and key == "domain":
            return [{k: scaled(k, v) for k, v in side.items()} for side in value]
        factors = dict.fromkeys(_MOMENTS, force * length) | dict.fromkeys(_FORCES, force)
        factors |= dict.fromkeys(("wx", "wy", "wz"), force / length) | {"limit": force}
        factors |= dict.fromkeys(("M", "My", "Mz"), 1 / length) | {"x": length}
        if key not in factors:
            return value
        if isinstance(value, list):
            return [scaled(key, entry) for entry in value]
        return f"({value}) * {factors[key]}"

    def table(entry):
        return {key: scaled(key, value) for key, value in entry.items()}

    return keys | {
        "nodes": {name: scaled("x", point) for name, point in keys["nodes"].items()},
        "members": {name: table(member) for name, member in keys["members"].items()},
        "loads": [table(load) for load in keys["loads"]],
    }


def grid(bays, storeys, *, gravity=0):
    """A regular frame of 6 by 3, all of one strength, so that many mechanisms tie."""
    members, loads = {}, [{"node": f"0_{storeys}", "fx": "10 * wind"}]
    for i, j in itertools.product(range(bays + 1), range(1, storeys + 1)):
        members[f"column{i}_{j}"] = {"nodes": [f"{i}_{j - 1}", f"{i}_{j}"], "Mp": "100 * strength"}
        if i:
            members[f"beam{i}_{j}"] = {
                "nodes": [f"{i - 1}_{j}", f"{i}_{j}"],
                "Mp": "100 * strength",
            }
            loads += [{"member": f"beam{i}_{j}", "wy": f"-{gravity} * load"}] * bool(gravity)
    return {
        "nodes": {f"{i}_{j}": [6 * i, 3 * j] for i in range(bays + 1) for j in range(storeys + 1)},
        "supports": {f"{i}_0": "fixed" for i in range(bays + 1)},
        "members": members,
        "loads": loads,
        "analysis": "collapse",
    }


def span(supports, loads, **section):
    """One member, AB, of length 4 along x."""
    return {
        "nodes": {"A": [0, 0], "B": [4, 0]},
        "members": {"AB": {"nodes": ["A", "B"], **section}},
        "supports": supports,
        "loads": loads,
    }
