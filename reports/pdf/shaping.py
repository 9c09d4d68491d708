"""Words whose letters join, stack or change places, set by HarfBuzz and drawn as outlines.

ReportLab's own shaping guesses each word's direction, and alters fonts that threads share.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import uharfbuzz as hb
from reportlab.pdfgen.canvas import Canvas


@dataclass(frozen=True)
class Shaped:
    """Lengths are fractions of the font's size."""

    width: float
    glyphs: tuple[tuple[str, float, float], ...]  # each outline, with its x and y
    scale: float  # of an outline's units

    def draw(self, canvas: Canvas, left: float, baseline: float, size: float) -> None:
        scale = f"{size * self.scale:.6f}"
        for outline, x, y in self.glyphs:
            place = f"{left + x * size:.2f} {baseline + y * size:.2f}"
            canvas.addLiteral(f"q {scale} 0 0 {scale} {place} cm {outline} f Q")


def can_shape(font_path: str) -> bool:
    """Some fonts have every letter, but no rules for putting them together."""
    return bool(_font(font_path).face.has_layout_substitution)


def shape(text: str, font_path: str, leftwards: bool) -> Shaped:
    font, buffer = _font(font_path), hb.Buffer()
    buffer.add_str(text)
    buffer.direction = "rtl" if leftwards else "ltr"
    buffer.guess_segment_properties()
    hb.shape(font, buffer)
    scale, x, glyphs = 1 / font.face.upem, 0, []
    for glyph, place in zip(buffer.glyph_infos, buffer.glyph_positions, strict=True):
        if outline := _outline(font_path, glyph.codepoint):
            glyphs.append((outline, (x + place.x_offset) * scale, place.y_offset * scale))
        x += place.x_advance
    return Shaped(x * scale, tuple(glyphs), scale)


@cache
def _font(path: str) -> Any:
    return hb.Font(hb.Face(hb.Blob.from_file_path(path)))


@cache
def _outline(font_path: str, glyph: int) -> str:
    """In PDF's operators. HarfBuzz turns TrueType's quadratic curves into PDF's cubic ones."""
    steps: list[str] = []

    def step(operator: str) -> Any:
        return lambda *given: steps.extend([*(f"{n:.1f}" for n in given[:-1]), operator])

    pen = hb.DrawFuncs()
    pen.set_move_to_func(step("m"))
    pen.set_line_to_func(step("l"))
    pen.set_cubic_to_func(step("c"))
    pen.set_close_path_func(step("h"))
    _font(font_path).draw_glyph(glyph, pen)
    return " ".join(steps)
