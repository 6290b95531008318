"""Links each public name in a code span to its docstring, so that the Markdown can stay plain."""

import inspect
import re

from docutils import nodes
from sphinx.util.nodes import make_refnode

import trppm_cvx as tr

PUBLIC = {name: getattr(tr, name) for name in tr.__all__}
CLASSES = {name: thing for name, thing in PUBLIC.items() if inspect.isclass(thing)}

# What the manual calls an instance of each class, as in `f.project(x)`.
INSTANCES = {
    "f": "Objective",
    "run": "Result",
    "result": "Result",
    "runs": "Comparison",
    "state": "State",
    "step": "Step",
}

# A string is matched only to be passed over. A name in a path, an option or a keyword is not one.
STRING_OR_NAME = re.compile(
    r"""(["']).*?\1|(?<![\w./-])\.?(?P<name>[A-Za-z_]\w*+(?:\.\w++)*+)(?![=/-])(?P<call>\()?"""
)


def link_names(app, doctree, page):
    documented = app.env.domains["py"].objects
    for span in list(doctree.findall(nodes.literal)):
        text, parts, end = span.astext(), [], 0
        is_subcommand = page == "docs/cli" and text.isalpha() and text.islower()
        if is_subcommand or is_in_link_or_heading(span):
            continue
        for match in STRING_OR_NAME.finditer(text):
            if entry := documented.get(f"trppm_cvx.{meaning(match, documented)}"):
                name = nodes.Text(match["name"])
                link = make_refnode(app.builder, page, entry.docname, entry.node_id, name)
                parts += [nodes.Text(text[end : match.start("name")]), link]
                end = match.end("name")
        if parts:
            span[:] = [*parts, nodes.Text(text[end:])]


def is_in_link_or_heading(node):
    return node is not None and (
        isinstance(node, nodes.reference | nodes.title) or is_in_link_or_heading(node.parent)
    )


def meaning(match, documented):
    """The public name or the member that the match stands for, or None if that is in doubt."""
    if match["name"] is None:
        return None
    name = re.sub(r"^(tr|trppm_cvx)\.", "", match["name"])
    owner, _, member = name.partition(".")
    if member:
        return member_of(INSTANCES.get(owner, owner), member, documented)
    if match[0].startswith("."):
        return only_method(name) if match["call"] else None
    if name != match["name"] or name in CLASSES:
        return name
    if match["call"]:
        is_ours = not skips_an_argument(name, match.string[match.end() :])
    else:
        # A word such as `subgradient` may as well be an argument or a field.
        is_ours = match.string == name and all(name not in words(each) for each in PUBLIC.values())
    if not is_ours:
        return None
    return name if name in PUBLIC else only_method(name)


def skips_an_argument(name, arguments):
    """Whether a call starts with a later argument of ours, as PyProximal's `prox(x, tau)` does."""
    return name in PUBLIC and re.split("[,)]", arguments)[0] in words(PUBLIC[name])[1:]


def member_of(owner, member, documented):
    """A method or a property has an entry of its own. A field is explained in that of its class."""
    if f"trppm_cvx.{owner}.{member}" in documented:
        return f"{owner}.{member}"
    return owner if owner in CLASSES and member in words(CLASSES[owner]) else None


def only_method(name):
    """The method of this name, if all the classes that have one share it and its docstring."""
    methods = {
        owner: method
        for owner, thing in CLASSES.items()
        if inspect.isfunction(method := getattr(thing, name, None))
    }
    if len(set(methods.values())) != 1:
        return None
    return f"{'Result' if 'Result' in methods else min(methods)}.{name}"


def words(thing):
    """The arguments and the fields that a docstring explains."""
    return re.findall(r"^    (\w+):", inspect.getdoc(thing), re.MULTILINE)


def setup(app):
    app.connect("doctree-resolved", link_names)
