"""A report's content as a PDF of two pages, or three if its lists are long."""

from collections.abc import Callable

from django.utils import timezone

from alerts.rule import wording
from reports.models import Report
from reports.monthly.content import Content
from reports.monthly.printing import answer, evidence
from reports.monthly.printing.lists import Listing, fill
from reports.pdf import fonts
from reports.pdf.blocks import Block, column
from reports.pdf.pages import Paper, masthead, to_pdf

_STRETCHES = (1.45, 1.2, 1, 0.9)
_Part = Callable[[float], Block]  # given the stretch


def print_report(report: Report, content: Content) -> bytes:
    paper = Paper.configured()
    issued = timezone.localtime(report.issued_at)
    footer = (
        f"ID {content.patient.identifier} · {content.month} · Version {report.version}, "
        f"issued on {wording.day(issued.date())} at {issued:%H:%M %Z}"
    )
    if content.patient.simulated:
        footer += " · Simulated data"
    pages = lay_out(report, content, paper)
    return to_pdf(paper, pages, title=f"Gait report, {content.month}", footer=footer)


def lay_out(report: Report, content: Content, paper: Paper) -> list[Block]:
    width, title = paper.width, f"Gait report, {content.month}"
    first_head = masthead(title, content.clinic, width)
    running_head = masthead(title, content.patient.label, width)
    notices = [report.revision_note, *content.notices, unprintable_notice(content)]

    first, more_alerts, wear = _page(
        paper,
        lambda stretch: column(first_head, answer.top(content, notices, width, stretch)),
        [
            Listing(
                "Alerts", content.alerts, "None this month.", "As they stood on the day of issue"
            )
        ],
        lambda stretch: answer.wear(content, width, stretch),
    )
    second, more_events, method = _page(
        paper,
        lambda stretch: column(running_head, evidence.charts(content, width, stretch)),
        [
            Listing("Clinical events", content.events, "None recorded.", content.events_note),
            Listing("Walk tests", content.walk_tests),
        ],
        lambda stretch: evidence.method(content, width),
    )
    if not (more_alerts or more_events or wear or method):
        return [first, second]
    top = column(running_head, *wear, *method)
    room = paper.height - top.height
    rest, _ = fill(more_alerts + more_events, width, room, "the report's web page")
    return [first, second, column(top, rest)]


def _page(
    paper: Paper, above: _Part, listings: list[Listing], below: _Part
) -> tuple[Block, list[Listing], list[Block]]:
    """The charts are as tall as the lists between them allow. Also returns what did not fit."""
    for stretch in _STRETCHES:
        top, bottom = above(stretch), below(stretch)
        room = paper.height - top.height - bottom.height
        lists, left_over = fill(listings, paper.width, room, "page 3")
        if lists.height <= room and not left_over:
            break
    if lists.height <= room:
        return column(top, lists, bottom), left_over, []
    lists, left_over = fill(listings, paper.width, room + bottom.height, "page 3")
    return column(top, lists), left_over, [bottom]


def unprintable_notice(content: Content) -> str:
    patient = content.patient
    sign = f"Each shows as {fonts.REPLACEMENT}. The report's web page has them."
    if not fonts.can_print(f"{patient.label} {patient.identifier}"):
        return f"The patient's name or ID has letters that this PDF cannot print. {sign}"
    entries = (*content.alerts, *content.events, *content.walk_tests)
    others = [content.clinic, *patient.details, *(f"{e.text} {e.outcome}" for e in entries)]
    if not fonts.can_print(" ".join(others)):
        return f"A note or a detail has characters that this PDF cannot print. {sign}"
    return ""
