"""The manual's commands and snippets work, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from manual import PAGES, blocks
from support import ROOT, cli

from kdvrun.cli import app


def _runnable(page):
    """Whether a page has a Python snippet or a kdvrun command."""
    for language, _, text in blocks(page):
        if language == "python" or (language == "sh" and "kdvrun " in text):
            return True
    return False


def _commands(text):
    """The kdvrun lines of a shell block."""
    lines = text.replace("\\\n", " ").splitlines()
    return [line for line in lines if line.startswith("kdvrun ")]


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(_runnable, PAGES)), ids=lambda page: page.name)
def test_blocks_run(page):
    script = ""
    commands_run = 0
    for language, name, text in blocks(page):
        if name:
            Path(name).write_text(text, "utf-8")
        elif language == "python":
            script += text
        elif language == "sh":
            for line in _commands(text):
                ended = cli(*shlex.split(line, comments=True)[1:])
                assert ended.returncode == 0, f"{line}\n{ended.stderr}"
                commands_run += 1
    if script:
        Path("snippets.py").write_text(script, "utf-8")
        ended = subprocess.run([sys.executable, "snippets.py"], capture_output=True, timeout=300)
        assert ended.returncode == 0, ended.stderr.decode()
    assert commands_run or script


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)[^)]*\)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_names_every_page_and_command():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    assert [item.name for item in app.registered_commands if f"`{item.name}" not in readme] == []
