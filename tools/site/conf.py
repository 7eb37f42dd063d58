"""Sphinx's settings. build.py supplies the title and the pages, from _quarto.yml."""

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
    "reference",
]

# Notebooks
nb_execution_mode = "off"
nb_merge_streams = True
nb_render_markdown_format = "myst"  # The default has neither tables nor maths.
nb_render_image_options = {"alt": "The figure drawn by the code above"}
myst_enable_extensions = ["amsmath", "attrs_block", "dollarmath", "html_image"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
# Without this package an unknown macro is an error, which the browser test can see.
mathjax3_config = {"tex": {"packages": {"[-]": ["noundefined"]}}}

# Docstrings
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # reference.py puts them back as they were written.
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

# Appearance
html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
html_domain_indices = False
html_show_copyright = False
html_show_sphinx = False
pygments_style = "a11y-light"
pygments_dark_style = "github-dark"
html_theme_options = {
    f"{mode}_css_variables": {
        f"color-brand-{role}": colour for role in ("primary", "content", "visited")
    }
    | {"color-api-name": colour, "color-api-pre-name": "var(--color-foreground-secondary)"}
    for mode, colour in [("light", "#17609c"), ("dark", "#7ab8ec")]
}
