"""Sphinx's settings for the book. It needs no network, and works from a folder on disk."""

import gc
import os
import sys

# Sphinx reads this file first, in a process of its own. These two lines save a quarter of its time.
gc.disable()  # it keeps nearly all that it makes, so a search for garbage finds little
sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]  # slow to import, and optional for jsonschema

project = html_title = "xmodel"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "xmodel_paper.book.extension"]
smartquotes_action = "D"  # dashes only

nb_execution_mode = "off"  # papermill has done that
nb_render_markdown_format = "myst"  # so that display(Markdown(...)) may hold tables and mathematics
# A widget needs a kernel, so the page shows its text form.
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", None)]
myst_enable_extensions = ["amsmath", "dollarmath"]
myst_dmath_allow_digits = myst_dmath_allow_space = False  # so that $5 to $6 is money
myst_all_links_external = True  # our extension resolves them

default_role = "any"  # `simulate` in a docstring is a link, and a warning if there is no such name
autodoc_typehints = "none"
add_module_names = napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]

html_theme = "sphinx_book_theme"
html_theme_options = {
    "home_page_in_toc": True,
    "show_toc_level": 2,
    "use_download_button": False,
    "use_fullscreen_button": False,
    "navbar_persistent": [],  # or there are two search boxes
    "footer_content_items": [],
}
if address := os.environ.get("XMODEL_REPOSITORY"):
    html_theme_options |= {
        "repository_url": address,
        "repository_provider": "github",
        "use_repository_button": True,
    }
html_context = {"default_mode": "auto"}
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["book.css"]
html_js_files = [("book.js", {"defer": "defer"})]
html_copy_source = html_use_index = False
html_show_search_summary = False  # a page opened from a file may not fetch another
