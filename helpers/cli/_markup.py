"""From a notebook's prose, code and outputs to HTML that needs no script and no network."""

import base64
import html
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from nbconvert.filters.ansi import strip_ansi
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

CODE_STYLE = HtmlFormatter(style="default", nobackground=True).get_style_defs(".highlight")


def formula(latex: str, display: str) -> str:
    """Return a formula as MathML, or as typed if it cannot be converted."""
    # The converter knows the starred environment only.
    known = re.sub(r"\\(begin|end)\{aligned\}", r"\\\1{align*}", latex)
    try:
        return convert(known, display=display)
    except Exception:  # Its errors share no narrower base class.
        return f'<code class="unconverted">{html.escape(latex)}</code>'


class _Renderer(IPythonRenderer):
    """Reads Markdown as Jupyter does. ``relink`` gives a link's address in the report, or None."""

    def __init__(self, relink: Callable[[str], str | None], **options: Any) -> None:
        super().__init__(escape=False, embed_images=True, anchor_link_text="#", **options)
        self._relink = relink

    def inline_math(self, body: str) -> str:
        return formula(body, "inline")

    def block_math(self, body: str) -> str:
        return f'<span class="formula">{formula(body, "block")}</span>'

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(rf"\begin{{{name}}}{body}\end{{{name}}}")

    def link(self, text: str, url: str, title: str | None = None) -> str:
        address = self._relink(url)
        return text if address is None else super().link(text, address, title)


def prose(cell: NotebookNode, folder: Path, relink: Callable[[str], str | None]) -> str:
    """Return a Markdown cell as HTML."""
    renderer = _Renderer(relink, path=str(folder), attachments=cell.get("attachments"))
    return MarkdownWithMath(renderer=renderer).render(cell.source)


def code(source: str) -> str:
    """Return Python source as coloured HTML."""
    return highlight(source, PythonLexer(), HtmlFormatter())


def picture(output: NotebookNode) -> str:
    """Return the picture of an output as an image, or "" if it has none."""
    data = output.get("data", {})
    kind = next((kind for kind in ("image/png", "image/jpeg", "image/svg+xml") if kind in data), None)
    if kind is None:
        return ""
    encoded = base64.b64encode(data[kind].encode()).decode() if "svg" in kind else data[kind].strip()
    alt = output.metadata.get(kind, {}).get("alt") or "Figure drawn by the code above"
    return f'<img src="data:{kind};base64,{encoded}" alt="{html.escape(alt)}">'


def result(output: NotebookNode) -> str:
    """Return one output of a code cell as HTML."""
    data = output.get("data", {})
    if image := picture(output):
        live = data.get("text/plain", "").startswith("Interactive")
        caption = (
            "<figcaption>Run the notebook to use the controls of this figure.</figcaption>" if live else ""
        )
        return f"<figure>{image}{caption}</figure>"
    if "text/html" in data:
        return data["text/html"]
    if output.output_type == "error":
        return f'<pre class="failure">{html.escape(f"{output.ename}: {output.evalue}")}</pre>'
    text = strip_ansi(output.get("text") or data.get("text/plain", ""))
    return f"<pre>{html.escape(text)}</pre>" if text.strip() else ""
