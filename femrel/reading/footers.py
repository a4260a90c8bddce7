"""Summary rows under a column of data, in any language: known by their label or their number."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from femrel.errors import InputError, shown

_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totale?|sum|summe|somme|suma|gesamt|count|variance"
    r"|(?:mean|average|median|m(?:in|ax)(?:imum)?)(?: value)?|avg|mittel(?:wert)?|moyenne"
    r"|promedio|gemiddelde|st?d|(?:std?|standard)\.? ?dev(?:iation)?|c\.?o\.?v"
    r"|coefficient of variation)[.:= ]*(?:[\[(].*[\])]:?)?",
    re.IGNORECASE,
)
_MOST_FOOTER_ROWS = 15
_FEWEST_ABOVE = 2
# A specimen equals the mean by chance about this often, if its digits resolve this share of a std.
_UNLIKELY = 0.02


def check_footers(lines: Sequence[int], labels: Sequence[str], values: Sequence[float]) -> str:
    """Refuse a row that is surely a summary. The text returned is a doubt about one, if any.

    `labels` has each row's first cell, or other text; it is empty where there is none.
    """
    shapes = [_shape(label) for label in labels]
    for start in range(max(_FEWEST_ABOVE, len(values) - _MOST_FOOTER_ROWS), len(values)):
        above, label = np.array(values[:start]), labels[start]
        pattern = set(shapes[:start])
        is_serial = all(map(_is_serial, pattern))
        # After A to E, a V is no specimen's letter.
        skips = len(label) == 1 and label.isalpha() and chr(ord(label) - 1) != labels[start - 1]
        if label and is_serial and shapes[start] in pattern and not skips:
            continue
        if label and label in labels[:start]:
            continue
        names, outlying, precise = zip(*(_statistic(x, above) for x in values[start:]), strict=True)
        what = f"line {lines[start]}: {shown(label) if label else f'{values[start]:g}'}"
        breaks = is_serial and pattern.isdisjoint(shapes[start:])
        is_set_off = lines[start] - lines[start - 1] > 1 and lines[start - 1] - lines[0] < start
        is_sure = breaks or is_set_off or (start > _FEWEST_ABOVE and any(outlying))
        is_likely = all(names) and (any(precise) or (bool(label) and names[0] == "mean"))
        cause = f"it is the {names[0]} of the rows above"
        if names[0] and is_sure and label:
            raise InputError(
                f"{what} is a summary, not data: {cause}; delete it, or number it like a specimen"
            )
        if names[0] and (is_sure or is_likely):
            return f"{what} is read as data, but {cause}"
        if breaks and "w" in shapes[start] and start > _FEWEST_ABOVE:
            return f"{what} is read as data, but is labelled unlike the rows above"
    return ""


def refuse_summary_label(line: int, cell: object) -> None:
    if isinstance(cell, str) and _SUMMARY.fullmatch(cell):
        raise InputError(f"line {line}: {shown(cell)} is a summary, not data; delete it")


def stands_apart(labels: Sequence[str]) -> bool:
    """Whether the last label is a word or is missing, under labels that are serial."""
    *above, last = map(_shape, labels)
    return last not in above and not any(x.isdigit() for x in last) and all(map(_is_serial, above))


def _is_serial(shape: str) -> bool:
    return shape in ("", "A", "a") or "9" in shape


def _shape(label: str) -> str:
    """The form of a label: "Core 12" is "w 9", and "B" is "A"."""

    def kind(run: re.Match[str]) -> str:
        text = run[0]
        return "9" if text[0].isdigit() else "w" if len(text) > 1 else "aA"[text.isupper()]

    return re.sub(r"\d+(?:\.\d+)?|[^\W\d_]+", kind, label)


def _statistic(value: float, above: np.ndarray) -> tuple[str, bool, bool]:
    """Which statistic the value is; whether it is an outlier, and whether it has many digits."""
    exponent = Decimal(f"{value:.10g}").as_tuple().exponent
    step = 10.0 ** min(int(exponent), 0)
    with np.errstate(all="ignore"):
        mean, stds = above.mean(), np.array([above.std(ddof=1), above.std()])
        candidates = {
            "mean": mean,
            "sum": above.sum(),
            "standard deviation": stds,
            "count": len(above),
            "coefficient of variation": np.outer(stds / abs(mean), [1, 100]),
            "variance": stds**2,
            "standard error": stds / np.sqrt(len(above)),
            "range": np.ptp(above),
            "median": np.median(above),
            "least": above.min(),
            "greatest": above.max(),
        }
        for name, exact in candidates.items():
            allowed = np.minimum(0.51 * step, 0.1 * np.abs(exact)) + 1e-9 * abs(value)
            if np.any(np.abs(exact - value) <= allowed):
                is_outlier = abs(value - mean) > 4 * stds[0]
                is_precise = step < _UNLIKELY * stds[0] and value not in above
                return name, bool(is_outlier), bool(is_precise)
    return "", False, False
