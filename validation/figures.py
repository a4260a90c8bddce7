"""Draw the manual's pictures: `python -m validation.figures`."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import femrel as fr
from validation.examples import BLOCK, PAGES, missing_programs, run_page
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
    yield from variable_pictures()


def variable_pictures() -> Iterator[tuple[str, list[Figure]]]:
    yield "fit", [fr.plots.fit(fr.Lognormal(values=CORES, unit="MPa", fractile=0.05), "fc")]
    yield "field", [random_field().plots[0].draw()]


def example_pictures(page: Path, drawn: set[str]) -> dict[str, Image.Image]:
    """The other pictures that a page shows are the files that its own examples write."""
    text = page.read_text("utf-8")
    names = set(re.findall(r"figures/([\w-]+)\.png\)", text)) - drawn
    if not names or missing_programs(page):
        return {}
    slow = (block["text"] for block in BLOCK.finditer(text) if block["mark"] == "slow")
    with TemporaryDirectory() as folder:
        run_page(page, Path(folder), slow=any(".png" in example for example in slow))
        return {name: Image.open(Path(folder, f"{name}.png")).convert("RGB") for name in names}


def side_by_side(figures: Sequence[Figure]) -> Image.Image:
    """At one height."""
    images = [_pixels(figure) for figure in figures]
    shapes = np.array([image.width / image.height for image in images])
    height = int((_WIDTH - _GAP * (len(images) - 1)) / shapes.sum())
    sheet, left = Image.new("RGB", (_WIDTH, height), "white"), 0
    for image, width in zip(images, (shapes * height).astype(int).tolist(), strict=True):
        sheet.paste(image.resize((width, height), Image.Resampling.BOX), (left, 0))
        left += width + _GAP
    return sheet


def _pixels(figure: Figure) -> Image.Image:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=_DOTS_PER_INCH)
    return Image.open(file).convert("RGB")


def _save(name: str, image: Image.Image) -> None:
    """In few enough colours to keep the file small."""
    path = DOCS / "figures" / f"{name}.png"
    small = image.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(path, optimize=True)
    print(path)


def main() -> None:
    drawn = set()
    for name, figures in pictures():
        _save(name, side_by_side(figures))
        drawn.add(name)
    for page in PAGES:
        for name, image in example_pictures(page, drawn).items():
            _save(name, image)


if __name__ == "__main__":
    main()
