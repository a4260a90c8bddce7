"""The manual as a site: `sphinx-build -W docs build/site`, with the extra `docs` installed."""

from __future__ import annotations

import re
from importlib import metadata
from typing import Any

from pygments.lexers.special import TextLexer

project = "femrel"
release = metadata.version(project)

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinxcontrib.katex",
]
exclude_patterns = ["**/.ipynb_checkpoints"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
nb_execution_mode = "off"  # The tests run the notebook, and check its stored outputs.
smartquotes = False  # They would turn a flag's two hyphens into a dash.

default_role = "literal"
autodoc_default_options = {"members": True, "member-order": "bysource"}
# Some file systems cannot tell these from `design` and `sweep`.
autosummary_filename_map = {
    f"femrel.{name}": f"femrel.{name}-class" for name in ("Design", "Sweep")
}
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
napoleon_google_docstring = False
napoleon_use_ivar = True

# As MathML, equations need no fonts or styles from the network.
katex_options = 'output: "mathml"'
katex_css_path = "site.css"

html_theme = "furo"
html_title = f"femrel {release}"
html_static_path = ["site.css"]
html_show_copyright = False
html_copy_source = False

_CONTENTS_PAGES = ("index", "gallery/index", "validation")


def _add_navigation(app: Any, name: str, source: list[str]) -> None:
    """A page of contents is plain Markdown: the links that open its rows become the navigation."""
    if name not in _CONTENTS_PAGES:
        return
    own_folder = "" if name != "validation" else "validation/"
    for section in source[0].split("\n## "):
        links = re.findall(rf"^(?:\| |\*\*)\[[^]]+\]\(({own_folder}[\w/-]+)\.\w+\)", section, re.M)
        caption = f":caption: {section.splitlines()[0]}\n" if name == "index" else ""
        if pages := "\n".join(dict.fromkeys(links)):
            source[0] += f"\n```{{toctree}}\n:hidden:\n{caption}\n{pages}\n```\n"


def setup(app: Any) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _add_navigation)
