"""What the site adds to the plain pages: the API reference, formulas, and a check for other hosts."""

import base64
import html
import io
import json
import logging
import re
from pkgutil import resolve_name

import matplotlib
from matplotlib.mathtext import math_to_image

log = logging.getLogger("mkdocs.hooks")
# The first cell of a row in a table of api.md.
NAME = re.compile(r"(?<=^\| )`(hdsim\.[\w.]+)`", re.MULTILINE)
FORMULA = re.compile(r'<span class="arithmatex">\\\((.*?)\\\)</span>')
# The dash after a name or a type that has no description.
DASH = re.compile(r'–\s*<div class="doc-md-description">\s*</div>')
REMOTE = re.compile(r"""<(?:script|img|link|iframe)\b[^>]*\b(?:src|href)=["']?((?:\w+:)?//[^"' >]+)""")


def _home(name):
    """hdsim loads its names on first use, so the docstrings are looked up where they are defined."""
    found = resolve_name(name)
    return f"{found.__module__}.{found.__qualname__}"


def _with_docstrings(section):
    """Each name in the section's table links to its docstring, which follows the table."""
    linked = NAME.sub(lambda match: f"[{match[0]}](#{_home(match[1])})", section)
    for name in NAME.findall(section):
        options = json.dumps({"heading": name, "toc_label": name.rpartition(".")[2]})
        linked += f"\n::: {_home(name)}\n    options: {options}\n\n"
    return linked


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri == "api.md":
        return "".join(map(_with_docstrings, re.split(r"(?m)^(?=## )", markdown)))
    return markdown


def _picture(match):
    """Drawn when the site is built, since the usual scripts for mathematics come from another host."""
    latex, buffer = html.unescape(match[1]), io.BytesIO()
    with matplotlib.rc_context(
        {"savefig.transparent": True, "font.size": 11, "mathtext.fontset": "stixsans"}
    ):
        depth = math_to_image(f"${latex}$", buffer, format="svg")
    source = f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    return (
        f'<img class="formula" src="{source}" alt="{html.escape(latex)}" style="vertical-align:{-depth}pt">'
    )


def on_page_content(content, **_):
    return DASH.sub("", FORMULA.sub(_picture, content))


def on_post_page(output, page, **_):
    for address in REMOTE.findall(output):
        log.warning("%s loads %s from another host", page.file.src_uri, address)
