"""HTML for notebooks. Users' text stays text, and MathJax is told to leave it alone."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pandas import DataFrame

_NO_MATHS = "tex2jax_ignore mathjax_ignore"
_MAX_ROWS = 200


def preformatted(text: str) -> str:
    return f"<pre>{escape(text)}</pre>"


def paragraphs(sentences: Iterable[str]) -> str:
    return "".join(f'<p class="{_NO_MATHS}">{escape(sentence)}</p>' for sentence in sentences)


def table(frame: DataFrame) -> str:
    return frame.to_html(index=False, escape=True, classes=_NO_MATHS, border=0, max_rows=_MAX_ROWS, na_rep="")


def framed(page: str) -> str:
    """The page's script runs, but cannot reach the notebook."""
    return f'<iframe sandbox="allow-scripts" width="100%" height="800" srcdoc="{escape(page)}"></iframe>'
