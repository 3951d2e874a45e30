"""Settings for Sphinx, which `make docs` runs."""

from sphinx.application import Sphinx

import asymlin

project = "asymlin"
release = asymlin.__version__
copyright = "2026, the asymlin developers"

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",  # copies MathJax and its fonts into the site, which needs no network
]
exclude_patterns = ["*.ipynb"]
html_theme = "furo"
html_title = f"asymlin {release}"
html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # it would turn the -- of an option into a dash

default_role = "code"
add_module_names = False
autodoc_default_options = {
    "members": True,
    "special-members": "__call__",
    # What a class inherits is listed, except from these, which have entries of their own.
    "inherited-members": "Utility, Report, tuple, Sequence, BaseException",
}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False


def _is_bare_field(_app: Sphinx, _kind: str, _name: str, member: object, *_: object) -> bool | None:
    """The fields of a named tuple are described in its own docstring."""
    return (member.__doc__ or "").startswith("Alias for field") or None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-skip-member", _is_bare_field)
