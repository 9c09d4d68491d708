"""Which font prints each part of a line. A font's name is its path."""

import logging
import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.util import find_spec
from itertools import chain, groupby
from pathlib import Path

from django.conf import settings
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFError, TTFont

from reports.pdf import direction, shaping

log = logging.getLogger(__name__)

REPLACEMENT = "\N{REPLACEMENT CHARACTER}"
# Unicode's blocks for scripts that read leftwards, or whose letters join, stack or change places.
_SHAPED = (
    "\u0590-\u109f\u1700-\u1c4f\ua800-\ua82f\ua840-\uab2f\uabc0-\uabff"
    "\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00011fff\U0001e800-\U0001efff"
)
_JOINERS = "\u200c\u200d"  # invisible, but part of the spelling in Persian, Sinhala and others
_SHAPED_WORD = re.compile(f"([{_SHAPED}][{_SHAPED}{_JOINERS}]*)")


@dataclass(frozen=True)
class Run:
    """Text in one font. If it is `shaped`, that is what shows."""

    font: str
    text: str
    shaped: shaping.Shaped | None = None

    def width(self, size: float) -> float:
        if self.shaped:
            return self.shaped.width * size
        return float(pdfmetrics.stringWidth(self.text, self.font, size))


def regular() -> str:
    """The name of the usual font."""
    return str(_dejavu(bold=False).fontName)


def tidy(text: str) -> str:
    """On one line, with accents composed and without needless invisible characters."""
    text = re.sub(r"[^\S\xa0]+", " ", unicodedata.normalize("NFC", text))
    if not text.isprintable():
        text = re.sub(f"(?<![{_SHAPED}])[{_JOINERS}]+", "", text)
        hidden = ("Cc", "Cf")
        text = "".join(c for c in text if c in _JOINERS or unicodedata.category(c) not in hidden)
    return text.strip()


def needs_shaping(text: str) -> bool:
    return not text.isascii() and bool(_SHAPED_WORD.search(text))


def can_print(text: str) -> bool:
    return not any(REPLACEMENT in run.text for run in runs(tidy(text), bold=False))


def runs(line: str, bold: bool, leftwards: bool = False) -> list[Run]:
    """A tidy line from left to right. What no font prints is replaced."""
    if line.isascii() and not leftwards:
        return [Run(_dejavu(bold).fontName, line)]
    if not (leftwards or needs_shaping(line)):
        return _plain_runs(line, bold)
    found: list[Run] = []
    for stretch, turned in direction.stretches(line, leftwards):
        in_order = []
        for part in filter(None, _SHAPED_WORD.split(stretch)):
            if needs_shaping(part):
                in_order.append(_word(part, bold, turned))
            elif turned:  # punctuation, which is reversed, and brackets, which are mirrored
                in_order += [_shaped(r.text, r.font, turned) for r in _plain_runs(part, bold)]
            else:
                in_order += _plain_runs(part, bold)
        found += reversed(in_order) if turned else in_order
    return found


def width(text: str, size: float, bold: bool = False) -> float:
    return sum(run.width(size) for run in runs(text, bold))


def _plain_runs(text: str, bold: bool) -> list[Run]:
    return [
        Run(font, "".join(run)) if font else _replaced("".join(run), bold)
        for font, run in groupby(text, lambda character: _font_for(character, bold))
    ]


def _word(word: str, bold: bool, leftwards: bool) -> Run:
    """One font must have all its letters, or they would not join."""
    font = _font_for(word, bold)
    return _shaped(word, font, leftwards) if font else _replaced(word, bold)


def _shaped(text: str, font: str, leftwards: bool) -> Run:
    # A PDF holds its text as it lies on the page.
    return Run(font, text[::-1] if leftwards else text, shaping.shape(text, font, leftwards))


def _replaced(text: str, bold: bool) -> Run:
    return Run(_dejavu(bold).fontName, REPLACEMENT * len(text))


def _font_for(text: str, bold: bool) -> str | None:
    return _first_font_with(text, bold, tuple(settings.PDF_FONTS))


@lru_cache(maxsize=4096)
def _first_font_with(text: str, bold: bool, paths: tuple[Path, ...]) -> str | None:
    letters = set(map(ord, text)) - set(map(ord, _JOINERS))
    configured = filter(None, map(_configured, paths))
    for font in chain([_dejavu(bold), _dejavu(bold=False)], configured):
        has_all = letters <= font.face.charToGlyph.keys()
        if has_all and (not needs_shaping(text) or shaping.can_shape(font.fontName)):
            return str(font.fontName)
    return None


@cache
def _dejavu(bold: bool) -> TTFont:
    """From matplotlib's folder, found without the second that importing it takes."""
    package = find_spec("matplotlib")
    assert package and package.origin
    folder = Path(package.origin).parent / "mpl-data" / "fonts" / "ttf"
    return _load(folder / ("DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"))


@cache
def _configured(path: Path) -> TTFont | None:
    """A font that cannot be used stops no report: the names that needed it are flagged."""
    try:
        return _load(path)
    except TTFError as error:
        log.error("GAITMONITOR_PDF_FONTS: %s is not a usable TrueType font: %s", path, error)
        return None


@cache
def _load(path: Path) -> TTFont:
    pdfmetrics.registerFont(TTFont(str(path), str(path)))
    return pdfmetrics.getFont(str(path))
