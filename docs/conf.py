"""Sphinx's settings. The source folder is the repository itself, so that relative links work there and on the site."""

import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT))

project = "dsge-zoo"
release = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "docs.tools.navigation",
    "docs.tools.reference",
]
root_doc = "docs/index"
include_patterns = ["docs/**", "notebooks/*"]
exclude_patterns = [".*", "build", "results", "**/.ipynb_checkpoints"]

myst_enable_extensions = ["amsmath", "dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
myst_mathjax_classes = "math|text_html"  # an Economy shows its equations in an HTML output
nb_execution_mode = "off"
mathjax4_config = {"output": {"displayOverflow": "linebreak", "linebreaks": {"inline": False}}}

smartquotes_action = "D"  # dashes only, since the docstrings quote Python's strings
default_role = "literal"
autodoc_preserve_defaults = True
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_param = False
napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"
copybutton_exclude = ".linenos, .gp, .go"

html_theme = "pydata_sphinx_theme"
html_title = project
html_theme_options = {
    "header_links_before_dropdown": 7,
    "navbar_align": "left",
    "secondary_sidebar_items": ["page-toc"],
    "footer_start": [],
    "back_to_top_button": False,
}
html_sidebars: dict[str, list[str]] = {"docs/index": [], "docs/start": [], "docs/architecture": []}
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = False
templates_path = ["_templates"]
html_additional_pages = {"index": "redirect.html"}
