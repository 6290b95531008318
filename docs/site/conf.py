"""Sphinx's settings. The theme uses the reader's own fonts, so the site needs no network."""

import inspect
import re

import trppm_cvx

project = "trppm-cvx"
release = trppm_cvx.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "docs.site.links"]

myst_heading_anchors = 4
# An indented block is a formula or a command, and a fenced one names its language.
highlight_language = "none"
smartquotes_action = "D"

default_role = "py:obj"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
# Fields are listed as arguments are. Napoleon would head them "Variables", a word of CVXPY's.
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_js_files = ["search.js"]
# A browser may not fetch excerpts for the search from a site that was opened as a file.
html_show_search_summary = False
html_copy_source = False
html_show_copyright = False


def as_restructured_text(app, what, name, thing, options, lines):
    """Docstrings are plain text for `help`, so their formulas and examples are marked up here."""
    marked = []
    for paragraph in "\n".join(lines).split("\n\n"):
        if paragraph.startswith(">>>"):
            marked.append(paragraph)
        elif paragraph.startswith("    "):
            marked += ["::", paragraph]
        else:
            # Outside backquotes, a bar is a norm and a star marks an optimum.
            marked.append(re.sub(r"(`[^`]*`|\*\*\w+:)|([|*])", _escaped, paragraph))
    lines[:] = "\n\n".join(marked).split("\n")


def _escaped(match):
    return match[1] or f"\\{match[2]}"


def without_private_fields(app, what, name, thing, options, signature, returns):
    """The signature of a class, if some of its arguments are not for users."""
    if what != "class" or not re.search(r"[( ]_", signature or ""):
        return None
    shown, is_in_place = [], True
    for parameter in inspect.signature(thing).parameters.values():
        if parameter.name.startswith("_"):
            is_in_place = False
        else:
            kind = parameter.kind if is_in_place else parameter.KEYWORD_ONLY
            shown.append(parameter.replace(kind=kind, annotation=parameter.empty))
    return str(inspect.Signature(shown)), returns


def setup(app):
    app.connect("autodoc-process-signature", without_private_fields)
    # This must come before Napoleon, which reads the sections of arguments.
    app.connect("autodoc-process-docstring", as_restructured_text, priority=400)
