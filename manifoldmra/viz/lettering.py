"""Titles in any script. matplotlib sets them, from whichever installed fonts have their characters."""

import unicodedata
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager, rcParams
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import IdentityTransform

from ..basics.arrays import Array
from ..errors import warn

SHIPPED = "DejaVu Sans"  # comes with matplotlib, and has Latin, Greek, Cyrillic, Hebrew and Arabic


def lettering(title: str) -> tuple[str, dict[str, Any]]:
    """Return the text to draw, and matplotlib's options for it. What no font has is given by its code point."""
    title = unicodedata.normalize("NFC", title).expandtabs(1).replace("\r", "")
    families = [*rcParams["font.family"], SHIPPED]
    lacking = set(title) - {"\n"} - _characters_of(font_manager.findfont(SHIPPED), set(title))
    for font in _installed_fonts() if lacking else ():
        if found := _characters_of(font_manager.findfont(font_manager.FontProperties(family=[font])), lacking):
            families.append(font)
            if not (lacking := lacking - found):
                break
    if lacking:
        warn(
            f"No installed font has all the characters of {title!r}, so the picture gives their code points. "
            "Install one, such as Noto Sans (fonts-noto and fonts-noto-cjk on Debian), or write an .html page."
        )
    text = "".join(f"[U+{ord(character):04X}]" if character in lacking else character for character in title)
    return text, {"fontfamily": families, "parse_math": False, "usetex": False}


def title_image(title: str, size: int, shade: float) -> Array:
    """Return the RGBA pixels of a title on a clear ground, from the top row down. `size` is in pixels."""
    text, options = lettering(title)
    canvas = FigureCanvasAgg(figure := Figure(dpi=72, facecolor="none"))
    label = figure.text(0, 0, text, size=size, color=(shade,) * 3, transform=IdentityTransform(), **options)
    box, margin = label.get_window_extent(canvas.get_renderer()), size // 4
    label.set_position((margin - box.x0, margin - box.y0))
    figure.set_size_inches(*(np.ceil(np.add(box.size, 2 * margin)).clip(1, 4096) / 72))
    canvas.draw()
    return np.array(canvas.buffer_rgba())


def _characters_of(path: str, wanted: set[str]) -> set[str]:
    font = font_manager.get_font(path)
    return {character for character in wanted if font.get_char_index(ord(character))}


@cache
def _installed_fonts() -> list[str]:
    """Return the families that have an upright, regular face; those without serifs first."""
    manager = font_manager.fontManager
    # matplotlib's list dates from its first run, before the user followed our advice.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):  # a damaged font, or one of bitmaps
            manager.addfont(path)
    plain = {font.name for font in manager.ttflist if font.style == "normal" and font.weight in (400, "normal")}
    # A last resort has a box for every character, and the fonts for TeX have symbols in the places of letters.
    usable = (name for name in plain if "lastresort" not in name.lower().replace(" ", "") and name[:2] != "cm")
    return sorted(usable, key=lambda name: ("Sans" not in name, name))
