"""Text that reads leftwards, or whose letters join. DejaVu Sans has Hebrew and Arabic."""

import subprocess
from io import BytesIO

import numpy as np
import pytest
from hypothesis import given, strategies
from matplotlib.image import imread

from reports.pdf import blocks, direction, fonts, shaping
from reports.pdf.pages import Paper, to_pdf
from tests.support import need_program


def outlines(line, leftwards=True):
    return [glyph[0] for run in fonts.runs(line, False, leftwards) for glyph in run.shaped.glyphs]


def ink(block):
    pdf = to_pdf(Paper(200, 130), [block], title="", footer="")
    command = [need_program("pdftoppm"), "-png", "-r", "144", "-H", "160"]
    image = subprocess.run(command, input=pdf, capture_output=True, check=True).stdout
    return imread(BytesIO(image))[..., 0] < 0.5


@pytest.mark.parametrize(
    ("line", "from_the_left"),
    [
        ("אב גד", "דג בא"),
        ("אב Sarah 1948", "Sarah 1948 בא"),
        ("Sarah אב גד, Levi", "Sarah דג בא, Levi"),
        ("אב 12/3.", ".12/3 בא"),
        ("אב · 12 March · גד", "בא · 12 March · דג"),
        ("אב Level( 7", "Level( 7 בא"),
    ],
)
def test_the_order_on_the_page(line, from_the_left):
    runs = fonts.runs(line, False, direction.reads_leftwards(line))
    assert "".join(run.text for run in runs) == from_the_left


def test_arabic_letters_take_their_joined_forms():
    # Unicode also has a character for each form: initial, medial and final beh.
    assert outlines("ببب") == outlines("\ufe91\ufe92\ufe90") != 3 * outlines("ب")


def test_a_persian_non_joiner_is_kept_and_parts_the_letters():
    assert outlines(fonts.tidy("ب\u200cب")) == 2 * outlines("ب")
    assert fonts.tidy("a\u200cb\u202e") == "ab"


def test_brackets_still_face_what_they_hold():
    opening = shaping.shape("(", fonts.regular(), leftwards=False).glyphs[0][0]
    assert outlines("א (ב)")[0] == opening


def test_a_font_without_rules_for_joining_is_not_used(monkeypatch):
    monkeypatch.setattr(shaping, "can_shape", lambda font: False)
    assert not fonts.can_print("تثج")


def test_outlines_put_ink_where_the_font_itself_would():
    def plainly(canvas, left, top):
        canvas.setFont(fonts.regular(), 30)
        canvas.drawString(left, top - 30, "\ufee2\ufef3\ufeae\ufee3")

    drawn, typed = ink(blocks.text("مريم", 120, blocks.Style(30))), ink(blocks.Block(40, plainly))
    assert np.sum(drawn & typed) > 0.7 * np.sum(drawn | typed) > 0


@given(
    strategies.text("אבָببَلا١\u200c\u200d\u202eकि a1(.· ", max_size=60), strategies.integers(30, 90)
)
def test_mixed_scripts_lose_no_character_and_overrun_no_line(text, width):
    lines = blocks.wrap(text, width, blocks.BODY, most_lines=500)
    assert "".join("".join(lines).split()) == "".join(fonts.tidy(text).split())
    for line in lines:
        runs = fonts.runs(line, False, direction.reads_leftwards(text))
        assert sum(len(run.text) for run in runs) == len(line)
        assert blocks.BODY.width(line) <= width + 1e-6
