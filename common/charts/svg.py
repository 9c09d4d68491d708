"""A scene as inline SVG that fills any width. It has classes only: charts.css gives the look."""

from collections.abc import Iterable
from html import escape
from itertools import groupby

from common.charts.scene import XY, Band, Bar, Key, Line, Point, Scene, Shape, Text

GRID = 1000
DENSE_POINTS = 150  # more than this are drawn smaller
_OFFSETS = {
    "left": 'dx="-7" dy="4" text-anchor="end"',
    "right": 'dx="7" dy="4"',
    "above": 'dy="-5" text-anchor="middle"',
    "below": 'dy="19" text-anchor="middle"',
}
_SWATCHES = {
    "line": '<line class="line {}" x1="1" x2="19" y1="6" y2="6"/>',
    "band": '<rect class="band {}" width="20" height="12"/>',
    "point": '<circle class="point {}" cx="10" cy="6" r="3"/>',
    "bar": '<rect class="bar {}" x="4" width="12" height="12"/>',
}


def to_html(scene: Scene) -> str:
    """The chart with its titles and legend. All text is escaped."""
    drawing = "".join(
        _stretched(shapes) if stretch else "".join(map(_placed, shapes))
        for stretch, shapes in groupby(scene.shapes, lambda shape: isinstance(shape, Line | Band))
    )
    dense = (
        " dense" if sum(isinstance(shape, Point) for shape in scene.shapes) > DENSE_POINTS else ""
    )
    return (
        f'<div class="chart chart-{scene.margin}{dense}">{_title("y", scene.y_title)}'
        f'<div class="chart-plot"><svg role="img" aria-label="{escape(scene.description)}" '
        f'width="100%" height="{scene.height}">{drawing}</svg></div>'
        f"{_title('x', scene.x_title)}{legend_html(scene.legend)}</div>"
    )


def _stretched(shapes: Iterable[Shape]) -> str:
    """Outlines cannot take percentages, so they lie on a grid that is stretched to fit."""
    outlines = "".join(_outline(shape) for shape in shapes if isinstance(shape, Line | Band))
    return f'<svg viewBox="0 0 {GRID} {GRID}" preserveAspectRatio="none">{outlines}</svg>'


def _outline(shape: Line | Band) -> str:
    tag, kind = ("polyline", "line") if isinstance(shape, Line) else ("polygon", "band")
    return f'<{tag} class="{kind} {shape.role}" points="{_points(shape.points)}"/>'


def _points(points: Iterable[XY]) -> str:
    return " ".join(f"{x * GRID:.1f},{(1 - y) * GRID:.0f}" for x, y in points)


def _placed(shape: Shape) -> str:
    match shape:
        case Point(role, x, y):
            place = f'class="point {role}" cx="{x:.2%}" cy="{1 - y:.2%}" r="3"'
            return _with_tip("circle", place, shape)
        case Bar(role, left, right, bottom, top):
            size = f'width="{right - left:.2%}" height="{top - bottom:.2%}"'
            place = f'class="bar {role}" x="{left:.2%}" y="{1 - top:.2%}" {size}'
            return _with_tip("rect", place, shape)
        case Text(role, x, y, text, side, optional):
            classes = f"text {role} optional" if optional else f"text {role}"
            place = f'x="{x:.2%}" y="{1 - y:.2%}" {_OFFSETS[side]}'
            return f'<text class="{classes}" {place}>{escape(text)}</text>'
    raise TypeError(f"{type(shape).__name__} has no position of its own")


def _with_tip(tag: str, attributes: str, shape: Point | Bar) -> str:
    link = f' data-link="{escape(shape.link)}"' if shape.link else ""
    tip = f"<title>{escape(shape.tip)}</title>" if shape.tip else ""
    return f"<{tag} {attributes}{link}>{tip}</{tag}>"


def _title(axis: str, text: str) -> str:
    return f'<div class="chart-{axis}-title">{escape(text)}</div>' if text else ""


def legend_html(keys: Iterable[Key]) -> str:
    items = "".join(
        f'<li><svg aria-hidden="true" width="20" height="12">'
        f"{_SWATCHES[key.shape].format(key.role)}</svg>{escape(key.label)}</li>"
        for key in keys
    )
    return f'<ul class="chart-legend">{items}</ul>' if items else ""
