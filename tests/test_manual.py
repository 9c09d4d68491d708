"""The manual's links lead somewhere, and the README leads to every page."""

import re

import pytest

from tests.releases.interface import PACKAGES
from tests.support import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def links_in(page):
    return re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text())


def anchors_in(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for name, anchor in links_in(page):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        assert not anchor or anchor in anchors_in(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    listed = {ROOT / name for name, _ in links_in(ROOT / "README.md")}
    assert set(ROOT.glob("docs/*.md")) - listed == set()


def test_the_architecture_lists_each_signal_with_its_receivers():
    sources = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text()
        for package in PACKAGES
        for path in (ROOT / package).rglob("*.py")
    }
    signals = re.findall(r"^(\w+) = Signal\(\)", "".join(sources.values()), re.MULTILINE)
    table = (ROOT / "docs/architecture.md").read_text().partition("## Signals")[2]
    rows = dict(re.findall(r"^\| `[\w.]+\.(\w+)` \|(.*)", table, re.MULTILINE))
    assert sorted(rows) == sorted(signals)
    for signal, row in rows.items():
        receivers = {module for module, text in sources.items() if f"@receiver({signal})" in text}
        assert receivers == set(re.findall(r"`(\w+\.[\w.]+)`", row)), signal
