"""The documentation site. Build it with `sphinx-build -W docs OUT`, which needs no network."""

import re

import skfmmd

project = "skfmmd"
author = copyright = "the skfmmd developers"
release = skfmmd.__version__

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx_gallery.gen_gallery"]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]
default_role = "literal"
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
numpydoc_show_class_members = False

html_theme = "pydata_sphinx_theme"
html_title = "skfmmd"
html_static_path, html_css_files = ["_static"], ["site.css"]
html_sidebars = {page: [] for page in ("index", "benchmarks")}
html_show_sourcelink = False
# The guide's tables and code need the width.
html_theme_options = {"secondary_sidebar_items": {"generated/*": ["page-toc"], "benchmarks": ["page-toc"]}}
toc_object_entries_show_parents = "hide"

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "show_signature": False,
}


def adapt_markdown(app, name, source):
    """Link to the examples' pages in place of their scripts, and drop the blank line that ends a doctest."""
    source[0] = source[0].replace("\n\n```\n", "\n```\n")
    source[0] = re.sub(r"\]\(\.\./examples/(\w+)\.py\)", r"](auto_examples/\1.rst)", source[0])
    source[0] = source[0].replace("](../examples)", "](auto_examples/index.rst)")


def setup(app):
    app.connect("source-read", adapt_markdown)
