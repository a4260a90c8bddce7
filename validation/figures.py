"""Draw the manual's pictures from the bundled studies: `python -m validation.figures`."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import femrel as fr
from validation.markdown import DOCS
from validation.references.variables import CORES, random_field

_DOTS_PER_INCH = 200
_WIDTH, _GAP = 1500, 30
_COLOURS = 96


def pictures() -> Iterator[tuple[str, list[Figure]]]:
    """Each file's name, and the figures that stand side by side in it."""
    plots = fr.plots
    portal, truss, tower = map(fr.load, ("portal-frame", "warren-truss", "tower-truss"))
    collapses = portal.run(fr.MonteCarlo(samples=1_000_000), seed=1)
    sags, losses = truss.run(seed=1), tower.run(fr.MonteCarlo(samples=100_000), seed=1)
    mechanism = plots.structure(portal, "mechanism")
    yield "readme", [mechanism, plots.histogram(collapses, fit="lognormal")]
    yield "frame", [plots.structure(portal), plots.structure(portal, "moment")]
    space_frame = plots.structure(fr.load("colonnade"), "deformed")
    yield "members", [plots.structure(tower, result=losses), space_frame]
    yield "tail", [plots.tail(sags), plots.convergence(sags)]
    cables, girder = (fr.load(name).run(seed=1) for name in ("three-cables", "corroding-girder"))
    yield "lifetimes", [plots.survival(cables), plots.over_time(girder)]
    bridge = fr.load("existing-bridge").run(seed=1)
    yield "existing-bridge", [plots.over_time(bridge)]
    yield from variable_pictures()


def variable_pictures() -> Iterator[tuple[str, list[Figure]]]:
    yield "fit", [fr.plots.fit(fr.Lognormal(values=CORES, unit="MPa", fractile=0.05), "fc")]
    yield "field", [random_field().plots[0].draw()]


def side_by_side(figures: Sequence[Figure]) -> Image.Image:
    """At one height, in few enough colours to keep the file small."""
    images = [_pixels(figure) for figure in figures]
    shapes = np.array([image.width / image.height for image in images])
    height = int((_WIDTH - _GAP * (len(images) - 1)) / shapes.sum())
    sheet, left = Image.new("RGB", (_WIDTH, height), "white"), 0
    for image, width in zip(images, (shapes * height).astype(int).tolist(), strict=True):
        sheet.paste(image.resize((width, height), Image.Resampling.BOX), (left, 0))
        left += width + _GAP
    return sheet.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)


def _pixels(figure: Figure) -> Image.Image:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=_DOTS_PER_INCH)
    return Image.open(file).convert("RGB")


def main() -> None:
    folder = DOCS / "figures"
    folder.mkdir(exist_ok=True)
    for name, figures in pictures():
        side_by_side(figures).save(folder / f"{name}.png", optimize=True)
        print(folder / f"{name}.png")


if __name__ == "__main__":
    main()
