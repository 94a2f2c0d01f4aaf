"""The site that `make site` builds: the Markdown as it stands, and the gallery as it runs."""

import re
import sys
from pathlib import Path

from pygments.lexers import TextLexer

import d2dsim

sys.path.insert(0, str(Path(__file__).parent))  # For the gallery's scraper.

project = "d2dsim"
release = d2dsim.__version__
html_show_copyright = False
html_theme = "furo"

root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**.md", "docs/gallery/**.rst"]
extensions = ["myst_parser", "sphinx_gallery.gen_gallery"]
myst_enable_extensions = ["html_image"]
myst_heading_anchors = 4
html_additional_pages = {"index": "index.html"}
templates_path = ["templates"]

sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "docs/gallery",
    "ignore_pattern": r"(^|/)(?!plot_)\w+\.py$",
    "run_stale_examples": True,  # The simulator may have changed, though the script has not.
    "abort_on_example_error": True,
    "image_scrapers": ("matplotlib", "scraper.last_figure"),
    "ignore_repr_types": "Figure",
    "within_subsection_order": "FileNameSortKey",
    "notebook_extensions": set(),
    "download_all_examples": False,
    "write_computation_times": False,
}


def link_to_the_gallery(app, page, source):
    """Have a link to an example's script, as a clone needs it, lead to the example's page."""
    source[0] = re.sub(r"\((?:\.\./)?examples/README.rst\)", "(/docs/gallery/index.rst)", source[0])
    script = r"\((?:\.\./)?examples/(\w+/plot_\w+)\.py\)"
    source[0] = re.sub(script, r"(/docs/gallery/\1.rst)", source[0])


def add_navigation(app, page, source):
    """Make the sidebar from the README's tables of pages, and from the lists of the reference."""
    groups = {
        root_doc: r"^\| (\w[^|]*) \| What it covers \|\n((?:\|.*\n)+)",
        "docs/reference": r"^## (.*)\n\n((?:- .*\n)+)",
    }
    for caption, rows in re.findall(groups[page], source[0], re.M) if page in groups else ():
        links = re.findall(r"^[|-] \[(.+?)\]\((.+?)\.(?:md|rst)\)", rows, re.M)
        entries = "\n".join(f"{title} <{path}>" for title, path in links)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", link_to_the_gallery)
    app.connect("source-read", add_navigation)
