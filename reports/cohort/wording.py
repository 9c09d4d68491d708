"""A cohort's figures in words, the same on the page, in the PDF and at the command line."""

from dataclasses import dataclass

from analytics.gait.cohort import Comparison, Group, Ratio


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    detail: str
    tone: str = ""


def figures(comparison: Comparison) -> list[Figure]:
    unchanged = [Figure("Unchanged", f"{comparison.unchanged:,}", "exactly 0 %")]
    return [
        _group("Worsened", comparison.deteriorated, "bad"),
        _group("Improved", comparison.improved, "good"),
        *(unchanged if comparison.unchanged else []),
        _ratio(comparison.ratio),
    ]


def reading(ratio: Ratio) -> str:
    """What the ratio and its interval say."""
    if ratio.low is None or ratio.high is None:
        return ratio.note
    level = f"At {100 * ratio.confidence:g} % confidence"
    if ratio.low <= 1 <= ratio.high:
        return f"{level}, worsenings and improvements do not clearly differ in size."
    return f"{level}, worsenings were {'larger' if ratio.low > 1 else 'smaller'} than improvements."


def _group(label: str, group: Group, tone: str) -> Figure:
    if group.mean is None:
        return Figure(label, "0", "nobody")
    spread = "" if group.sd is None else f" ± {group.sd:,.1f}"
    what = " (mean ± SD)" if spread else ""
    return Figure(label, f"{group.n:,}", f"by {group.mean:,.1f}{spread} %{what}", tone)


def _ratio(ratio: Ratio) -> Figure:
    interval = "no interval"
    if ratio.low is not None and ratio.high is not None:
        limits = f"{_size(ratio.low)} to {_size(ratio.high)}"
        interval = f"{100 * ratio.confidence:g} % interval {limits}"
    value = "–" if ratio.estimate is None else _size(ratio.estimate)
    return Figure("Ratio of geometric means", value, interval)


def _size(ratio: float) -> str:
    return f"{ratio:,.2f}" if 0.01 <= ratio < 10_000 else f"{ratio:.2g}"
