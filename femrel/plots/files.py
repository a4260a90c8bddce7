"""Figures to files, with errors that name the cause."""

from __future__ import annotations

import os
from pathlib import Path

from matplotlib.figure import Figure

from femrel.errors import InputError, shown
from femrel.plots.canvas import rendered

_ENDINGS = ("png", "svg", "pdf", "eps", "jpg", "jpeg", "tif", "tiff", "webp")
_DOTS_PER_INCH = 150


def check_target(path: str | os.PathLike[str]) -> str:
    """The format that a file's name asks for. Worth knowing before a long run.

    Parameters
    ----------
    path : str or path
        Its ending must be that of a format, and its folder must exist.

    Examples
    --------
    >>> import femrel as fr
    >>> fr.plots.check_target("tail.SVG")
    'svg'
    """
    target = Path(path)
    kind = target.suffix[1:].lower()
    if kind not in _ENDINGS:
        raise InputError(f"{shown(str(path))} must end in one of .{', .'.join(_ENDINGS)}")
    if not os.path.isdir(target.parent):  # noqa: PTH112 (Path.is_dir can raise)
        raise InputError(f"cannot write {path}: there is no folder {target.parent}")
    return kind


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a figure in the format that the file's ending names.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        Any figure.
    path : str or path
        Ending in .png, .svg, .pdf, .eps, .jpg, .tif or .webp.

    Examples
    --------
    >>> import femrel as fr
    >>> fr.plots.save(fr.plots.structure(fr.load("beam")), "beam.svg")
    """
    data = rendered(figure, check_target(path), dpi=_DOTS_PER_INCH)
    try:
        Path(path).write_bytes(data)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
