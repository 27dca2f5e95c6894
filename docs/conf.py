"""Sphinx's settings for the manual. scripts/site builds it from the root of the repository."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

import levelcut

project = "levelcut"
release = levelcut.__version__
root_doc = "README"
include_patterns = ["*.md", "docs/**"]
extensions = ["myst_parser", "sphinx.ext.autodoc"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
myst_fence_as_directive = ["math"]

# The docstrings mark code as Markdown does.
default_role = "code"
autodoc_default_options = {"members": True, "undoc-members": True, "show-inheritance": True}
autodoc_member_order = "bysource"
python_maximum_signature_line_length = 90

html_theme = "furo"
html_show_copyright = False


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """The README's tables of pages become the site's menu, so that no second list has to be kept."""
    if page != root_doc:
        return
    for section in re.split(r"^## ", source[0], flags=re.MULTILINE)[1:]:
        if pages := re.findall(r"^\| \[[^]]+\]\(([^)#]+\.md)\) \|", section, re.MULTILINE):
            caption = section.partition("\n")[0]
            source[0] += "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```", ""])


def leave_out_of_menu(app: Sphinx, page: str, source: list[str]) -> None:
    """The long tables of results are reached from the page on performance alone."""
    if page.startswith("docs/performance/"):
        source[0] = "---\norphan: true\n---\n" + source[0]


def escape_bars(app: Sphinx, kind: str, name: str, item: object, options: object, lines: list[str]) -> None:
    """In the docstrings, bars are absolute values and not reStructuredText's substitutions."""
    lines[:] = [line.replace("|", r"\|") for line in lines]


def add_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copyfile(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
    app.connect("source-read", leave_out_of_menu)
    app.connect("autodoc-process-docstring", escape_bars)
    app.connect("build-finished", add_front_page)
