"""Builds the manual as a site: `sphinx-build -W --keep-going docs build/manual`. It needs no network."""

import dataclasses
import re
import typing

import xldeg

project = "xldeg"
author = "The xldeg developers"
release = xldeg.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
myst_heading_anchors = 3  # the same anchors as GitHub's, so that one link works in both places
highlight_language = "text"
smartquotes = False  # it would turn the two hyphens of a flag into a dash

default_role = "literal"
add_module_names = False  # the submodules in which the records live are not public
autodoc_default_options = {"members": True, "inherited-members": "object,Sequence"}
autodoc_typehints = "none"  # the docstrings give the types in words
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"xldeg {release}"
html_show_copyright = False


def add_contents(app, name, source):
    """Make the site's sidebar from the sections and links of index.md, which so stays plain Markdown."""
    if name != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        caption = section.splitlines()[0]
        pages = "\n".join(re.findall(r"\]\(([\w/-]+)\.(?:md|rst)\)", section))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def records_within(annotation, records):
    """Add to the list `records` each dataclass in a type annotation, and those in its public fields."""
    if dataclasses.is_dataclass(annotation) and annotation not in records:
        records.append(annotation)
        for field in dataclasses.fields(annotation):
            if not field.name.startswith("_"):
                records_within(field.type, records)
    for argument in typing.get_args(annotation):
        records_within(argument, records)


def add_records(app, name, source):
    """End the API reference with the records that results hold, such as one unit's forecast."""
    if name != "reference/api":
        return
    records = []
    for public_name in xldeg.__all__:
        records_within(getattr(xldeg, public_name), records)
    for record in sorted(records, key=lambda record: record.__name__):
        if record.__name__ not in xldeg.__all__:
            source[0] += (
                f"\n.. autoclass:: {record.__module__}.{record.__name__}\n   :no-inherited-members:\n"
            )


def hide_constructors(app, kind, name, thing, options, signature, returns):
    """Show a result's class with no arguments, since users receive results and never construct them."""
    return ("", None) if kind == "class" else None


def setup(app):
    app.connect("autodoc-process-signature", hide_constructors, priority=100)
    app.connect("source-read", add_contents)
    app.connect("source-read", add_records)
