"""Users' text in a figure: which installed fonts can draw it, and how much of it fits."""

import re
import unicodedata
from functools import cache

from matplotlib.font_manager import fontManager
from matplotlib.ft2font import FT2Font

_MAIN_FAMILY = "DejaVu Sans"  # comes with matplotlib
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_NOT_FOR_TEXT = ("Last Resort", "cm", "STIX")


def families_for(text: str) -> list[str] | None:
    """Font families that together have every character, or None if the installed ones do not."""
    families, missing = [], {ord(character) for character in text if character != "\n"}
    for family, path in _installed():
        if found := missing & _characters(path):
            families.append(family)
            missing -= found
        if not missing:
            return families or [_MAIN_FAMILY]
    return None


def fitted(text: str, width: int, fallback: str) -> str:
    """`text` on one line, its middle cut to fit `width` letters; `fallback` if no font has it."""
    # Control characters would break a line, or make an SVG file invalid XML.
    line = " ".join(_CONTROL.sub(" ", text).split())
    if (length := width_of(line)) > width:
        kept = max(len(line) * width // length - 1, 2)
        line = f"{line[: kept - kept // 2]}…{line[-(kept // 2) :]}"
    return line if families_for(line) else fallback


def width_of(text: str) -> int:
    """In Latin letters."""
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


@cache
def _installed() -> list[tuple[str, str]]:
    upright = {
        font.name: font.fname
        for font in fontManager.ttflist
        if (font.style, font.weight, font.stretch) == ("normal", 400, "normal")
        and not font.name.startswith(_NOT_FOR_TEXT)
    }
    order = sorted(upright, key=lambda name: (name != _MAIN_FAMILY, "Sans" not in name, name))
    return [(name, upright[name]) for name in order]


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):  # removed or damaged since matplotlib listed it
        return frozenset()
