# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's commands and snippets run, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys

import manual
import pytest
from gnuradio import ddwave
from gnuradio.ddwave._cli import COMMANDS
from manual import ROOT, blocks

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def pages_with(language):
    """test_install.py follows install.md."""
    chosen = [page for page in PAGES if blocks(page, language) and page.name != "install.md"]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.stem)


def follow(page, folder, words):
    """Run `words` among the files that a reader of the page would have."""
    stand_in = shlex.join([sys.executable, manual.__file__])
    (folder / "run").write_text(f'#!/bin/sh\nexec {stand_in} "$@"\n')
    (folder / "run").chmod(0o755)
    shutil.copy(ROOT / "README.md", folder)
    shutil.copy(ROOT / "docs/img/eva.png", folder / "photo.jpg")
    (folder / "measured.csv").write_text("".join(blocks(page, "csv")))
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr


@pages_with("sh")
def test_commands(page, tmp_path):
    follow(page, tmp_path, ["bash", "-exc", "".join(blocks(page, "sh"))])


@pages_with("python")
def test_snippets(page, tmp_path):
    follow(page, tmp_path, [sys.executable, "-c", "".join(blocks(page, "python"))])


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_every_page_command_and_public_name_is_mentioned():
    readme, everything = PAGES[0].read_text(), "".join(page.read_text() for page in PAGES)
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
    assert [name for name in COMMANDS if f"./run {name}" not in everything] == []
    assert [name for name in ddwave.__all__ if not re.search(rf"[`. ]{name}\b", everything)] == []
