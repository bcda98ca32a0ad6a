"""The sessions in the README and the manual print what they show."""

import doctest
import re
from pathlib import Path

import matplotlib
import pytest

ROOT = Path(__file__).parents[1]
ALL_PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PAGES = [p for p in ALL_PAGES if "```pycon" in p.read_text("utf-8")]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_sessions(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    text = "\n".join(re.findall(r"```pycon\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    session = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, attempted = doctest.DocTestRunner(optionflags=flags).run(session)
    assert attempted
    assert not failed


def test_no_python_block_goes_unrun():
    assert [p.name for p in ALL_PAGES if re.search(r"```(python|py)\n", p.read_text("utf-8"))] == []


def prose(page):
    """A page without its code and its mathematics."""
    return re.sub(r"```.*?```|\$\$.*?\$\$", "", page.read_text("utf-8"), flags=re.DOTALL)


def anchors(page):
    """The anchors that a repository's web page makes from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    found = []
    for target in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`]*`", "", prose(page))):
        path, _, anchor = target.partition("#")
        place = page.parent / path if path else page
        if "://" not in target and not (
            place.exists() and (not anchor or anchor in anchors(place))
        ):
            found.append(target)
    return found


@pytest.mark.parametrize("page", ALL_PAGES, ids=lambda page: page.name)
def test_a_page_reads_well_without_sphinx(page):
    assert broken_links(page) == []
    assert re.findall(r"^\(.*\)=$|\{[a-z:]+\}`", prose(page), re.MULTILINE) == []
    assert "```{" not in page.read_text("utf-8")


def test_a_missing_page_and_a_missing_heading_are_noticed(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("# What `verify` proves\n[a](#what-verify-proves) [b](a.md#gone) [c](b.md)")
    assert broken_links(page) == ["a.md#gone", "b.md"]


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    readme, text = (ROOT / "README.md").read_text("utf-8"), "".join(map(prose, ALL_PAGES))
    pages = [p.relative_to(ROOT).as_posix() for p in ALL_PAGES[1:]]
    assert [page for page in pages if f"({page})" not in readme] == []
    assert [p.name for p in ROOT.glob("docs/**/*.png") if f"{p.name})" not in text] == []
