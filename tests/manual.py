"""Reading the fenced blocks of the manual."""

import re

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """The language, the name to save it under if any, and the text of each block."""
    for language, text in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        named = re.match(r"# ([\w-]+\.\w+)\n", text)
        name = named[1] if named else None
        yield language, name, text


def saved_file(page, name):
    """The text of the block that a page of docs/ gives as the file of that name."""
    return next(text for _, saved, text in blocks(ROOT / "docs" / page) if saved == name)
