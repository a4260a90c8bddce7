"""Users' text in figures: never mathematics, and in a font that has its letters."""

from __future__ import annotations

import textwrap
from contextlib import suppress
from functools import cache

from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry, findfont, fontManager, get_font
from matplotlib.text import Text

from femrel.tables.terminal import printable


def label(text: object, width: int = 60, lines: int = 2) -> str:
    """Text that shows as it is written, wrapped, and cut in the middle if it is still too long."""
    whole = " ".join(spelt_out(str(text)).split())
    parts = textwrap.wrap(whole, width, break_on_hyphens=False)
    if len(parts) > lines:
        # Names often differ only at their ends.
        start = " ".join(parts[lines - 1 :])[: (width - 1) // 2]
        parts[lines - 1 :] = [f"{start}…{whole[-(width // 2) :]}"]
    return "\n".join(parts).replace("$", r"\$")


def find_fonts(figure: Figure) -> None:
    """Give each text the fallback fonts that its letters need."""
    for text in figure.findobj(Text):
        if text.get_text().isascii() and text.get_text().isprintable():
            continue
        text.set_text(spelt_out(text.get_text()))
        own = get_font(findfont(text.get_fontproperties()))
        lacking = (x for x in text.get_text() if not (x.isascii() or own.get_char_index(ord(x))))
        fallbacks = filter(None, map(_family_with, lacking))
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *fallbacks])))


def spell_out_ticks(figure: Figure) -> None:
    """For someone else's figure. Tick labels are made anew at each drawing, unless fixed."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        texts = [text.get_text() for text in axis.get_ticklabels()]
        if (readable := list(map(spelt_out, texts))) != texts:
            axis.set_ticks(axis.get_ticklocs(), readable)


def spelt_out(text: str) -> str:
    """A letter that no font has becomes its code, which unlike a box tells names apart."""
    # Some fonts have a glyph for a control character, which an SVG file may not hold.
    text = printable(text)
    return "".join(x if x.isascii() or _family_with(x) else ascii(x)[1:-1] for x in text)


@cache
def _family_with(letter: str) -> str | None:
    for font in _upright_fonts():
        # Matplotlib's list of fonts can outlive their files.
        with suppress(OSError, RuntimeError):
            if get_font(font.fname).get_char_index(ord(letter)):
                return font.name
    return None


@cache
def _upright_fonts() -> list[FontEntry]:
    """Matplotlib's own first, then other sans-serif fonts. A "Last Resort" has only boxes."""
    fonts = [
        font
        for font in fontManager.ttflist
        if (font.style, font.weight) == ("normal", 400) and not font.name.startswith("Last Resort")
    ]
    return sorted(fonts, key=lambda f: (f.name != "DejaVu Sans", "Sans" not in f.name, f.name))
