"""Reading the fenced blocks of the manual."""

import re

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """The language, the name to save it under if any, and the text of each block."""
    for language, text in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        named = re.match(r"# ([\w-]+\.\w+)\n", text)
        yield language, named and named.group(1), text


def saved_file(page, name):
    return next(text for _, saved, text in blocks(ROOT / "docs" / page) if saved == name)
