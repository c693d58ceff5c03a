"""Every link, anchor, repository path and function that the docs name exists."""

import re

import pytest

from tests.docs.markdown import PAGES, ROOT, anchors, links, repository_paths

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def leads_somewhere(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in anchors(target.read_text()))


@each_page
def test_links_and_anchors_lead_somewhere(page):
    assert [link for link in links(page.read_text()) if not leads_somewhere(page, link)] == []


@each_page
def test_repository_paths_exist(page):
    assert [path for path in repository_paths(page.read_text()) if not any(ROOT.glob(path))] == []


def test_the_readme_links_to_every_page():
    linked = {ROOT / link.partition("#")[0] for link in links((ROOT / "README.md").read_text())}
    assert set(ROOT.glob("docs/*.md")) - linked == set()


def test_the_files_in_the_map_of_the_paper_name_all_their_equations():
    text = (ROOT / "docs/paper.md").read_text()
    rows = re.findall(r"equations (\d+) to (\d+) \| `(\S+)`", text)
    assert len(rows) == 2
    for first, last, path in rows:
        assert f"equations ({first}) to ({last})" in (ROOT / path).read_text()


def test_broken_references_are_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# A `b`.c\n[1](#a-bc) [2](#d) [3](e.md) [4](https://example.org) `app/f.py`.")
    text = page.read_text()
    assert [link for link in links(text) if not leads_somewhere(page, link)] == ["#d", "e.md"]
    assert repository_paths(text) == ["app/f.py"]
