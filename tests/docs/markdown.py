"""Reads commands, links and headings out of the project's Markdown pages."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*.md"))]

_FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)


def shell_blocks(text):
    """Returns the contents of each fenced `sh` block, in order."""
    return [body for language, body in _FENCED.findall(text) if language == "sh"]


def table_commands(text):
    """Returns each `./run` command that stands in a table."""
    rows = "\n".join(line for line in text.splitlines() if line.startswith("|"))
    return re.findall(r"`(\./run [^`]+)`", rows)


def links(text):
    """Returns the target of each link or image that has no scheme, such as `a.md#b`."""
    targets = re.findall(r"\]\(([^)\s]+)\)", _FENCED.sub("", text))
    return [target for target in targets if not re.match(r"[a-z]+:", target)]


def anchors(text):
    """Returns the anchors that GitHub gives to the page's headings."""
    headings = re.findall(r"^#+ (.+)$", _FENCED.sub("", text), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings}


def repository_paths(text):
    """Returns each path in the text that starts at one of the repository's top-level folders."""
    folders = r"app|benchmarks|docs|examples|migrations|requirements|tests|\.ci"
    found = re.findall(rf"(?:(?<![\w/.-])|(?<=\.\./))((?:{folders})/[\w./*-]*)", text)
    return [path.rstrip(".") for path in found]
