"""Runs docs/python.md, and the package's README."""

import doctest
import re
import shutil
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1]
ROOT = PACKAGE.parents[1]


def blocks(page):
    return re.findall(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.skipif(not (ROOT / "docs/python.md").exists(), reason="the manual is only in the repository")
def test_the_manual_holds(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    shutil.copytree(ROOT / "programs", "programs")
    found = blocks(ROOT / "docs/python.md")
    for _, name, text in found:
        if name:
            Path(name).write_text(text)
    session = "\n".join(text for language, _, text in found if language == "pycon")
    test = doctest.DocTestParser().get_doctest(session, {}, "python.md", None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    assert (failed, tried > 15) == (0, True)
    assert Path("queue.png").read_bytes().startswith(b"\x89PNG")


def test_the_readme_runs(capsys):
    [(_, _, code)] = blocks(PACKAGE / "README.md")
    exec(code, {})  # noqa: S102
    assert "waited(desk)" in capsys.readouterr().out
