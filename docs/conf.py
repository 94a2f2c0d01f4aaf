"""The site that `make site` builds from the Markdown as it stands, with the README as its index."""

import re

from pygments.lexers import TextLexer

import d2dsim

project = "d2dsim"
release = d2dsim.__version__
html_show_copyright = False
html_theme = "furo"

root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md"]
extensions = ["myst_parser", "sphinxcontrib.mermaid"]
myst_enable_extensions = ["html_image"]
myst_fence_as_directive = ["mermaid"]
myst_heading_anchors = 4
html_additional_pages = {"index": "index.html"}
templates_path = ["templates"]


def add_navigation(app, page, source):
    """Make a group of the sidebar from each of the README's tables of pages."""
    tables = re.findall(r"^\| (\w[^|]*) \| What it covers \|\n((?:\|.*\n)+)", source[0], re.M)
    for caption, rows in tables if page == root_doc else ():
        links = re.findall(r"^\| \[(.+?)\]\((.+?)\.md\)", rows, re.M)
        entries = "\n".join(f"{title} <{path}>" for title, path in links)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", add_navigation)
