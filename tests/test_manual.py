"""The manual's links lead somewhere, and the README leads to every page."""

import re

import pytest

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
