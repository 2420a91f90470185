"""Reading the manual's pages."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", "CHANGELOG.md", *sorted(f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md"))]
_FENCE = re.compile(r"^( *)```(\w*)([^\n]*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    """A fenced block. `title` is what follows the language on its first line."""

    language: str
    title: str
    text: str
    line: int


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page):
    text = read(page)
    return [
        Block(found[2], found[3].strip(), re.sub(f"(?m)^{found[1]}", "", found[4]), text.count("\n", 0, found.start(4)))
        for found in _FENCE.finditer(text)
    ]


def prose(page):
    return _FENCE.sub("", read(page))


def anchors(page):
    """The anchors that GitHub gives a page's headings."""
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def run(page, block, namespace):
    """Run a Python block so that a traceback names its line in the page."""
    exec(compile("\n" * block.line + block.text, str(ROOT / page), "exec"), namespace)
