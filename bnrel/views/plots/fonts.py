"""Finding installed fonts for the characters in users' names."""

import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from matplotlib import font_manager, rcParams
from matplotlib.ft2font import FT2Font

#: Tried first, so that Chinese gets a plain face in its simplified forms.
_PREFERRED = ("Noto Sans CJK SC", "Source Han Sans SC", "Microsoft YaHei", "PingFang SC", "SimHei", "WenQuanYi")


@cache
def _characters(file: str) -> frozenset[int]:
    with suppress(OSError, RuntimeError):
        return frozenset(FT2Font(file).get_charmap())
    return frozenset()


def _of_family(family: str) -> frozenset[int]:
    try:
        file = font_manager.findfont(font_manager.FontProperties(family=[family]), fallback_to_default=False)
    except ValueError:
        return frozenset()
    return _characters(str(file))


def _candidates() -> list[font_manager.FontEntry]:
    # matplotlib's "Last Resort" font claims every character, and draws a box for each.
    usable = (f for f in font_manager.fontManager.ttflist if f.style == "normal" and "Last Resort" not in f.name)
    return sorted(usable, key=lambda font: (not font.name.startswith(_PREFERRED), font.name))


def absent(texts: Iterable[str], families: Iterable[str]) -> set[int]:
    """The code points of `texts` that none of these families has."""
    missing = {ord(c) for text in texts for c in text if not c.isascii()}
    for family in families if missing else ():
        missing -= _of_family(family)
    return missing


def families_for(texts: Iterable[str]) -> tuple[list[str], str]:
    """The current font families with others added until they cover `texts`, and the characters that none has."""
    families = list(rcParams["font.family"])
    missing = {code for code in absent(texts, families) if unicodedata.category(chr(code)) != "Cf"}
    for font in _candidates() if missing else ():
        if missing & _characters(font.fname) and missing & (own := _of_family(font.name)):
            families.append(font.name)
            missing -= own
        if not missing:
            break
    return families, "".join(map(chr, sorted(missing)))
