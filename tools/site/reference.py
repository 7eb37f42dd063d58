"""A Sphinx extension: in a .md page, `<!-- api: module -->` becomes the module's docstrings."""

import ast
import inspect
import re
from functools import cached_property
from importlib import import_module
from textwrap import dedent, indent

from sphinx.application import Sphinx

from lsir_nb.data.design import Design

MARKER = re.compile(r"^<!-- api: (\S+) -->$", re.MULTILINE)
SUMMARY = re.compile(r"^<!-- summary: (\S+) -->$", re.MULTILINE)
# A Rule has these for the library's own use; they are not part of the public interface.
FOR_THE_ENGINE = {*dir(Design)} - {"points", "masses"}


def own_members(cls: type) -> list[str]:
    """Public methods and properties, without those inherited from another package."""
    package = cls.__module__.partition(".")[0]
    kinds = (property, cached_property, classmethod, staticmethod)
    names = [
        name
        for base in cls.__mro__
        if base.__module__.partition(".")[0] == package
        for name, member in vars(base).items()
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, kinds))
    ]
    return [name for name in dict.fromkeys(names) if name not in FOR_THE_ENGINE]


def entry(name: str, value: object) -> str:
    """The reStructuredText that documents one public name."""
    if inspect.isclass(value):
        members = ", ".join(own_members(value))
        options = f"\n   :members: {members}\n   :undoc-members:" if members else ""
        return f".. autoclass:: {name}{options}"
    if inspect.isroutine(inspect.unwrap(value)):
        return f".. autofunction:: {name}"
    # autodata would repeat the docstring of the class under each of its instances.
    own = inspect.cleandoc(getattr(value, "__dict__", {}).get("__doc__") or "")
    return f".. py:data:: {name}\n   :type: {type(value).__name__}\n\n{indent(own, '   ')}"


def module_reference(marker: re.Match[str]) -> str:
    module = import_module(marker[1])
    values = {name: getattr(module, name) for name in module.__all__}
    entries = [entry(name, value) for name, value in values.items() if not inspect.ismodule(value)]
    return "\n\n".join(["````{eval-rst}", f".. py:module:: {marker[1]}", *entries, "````"])


def module_summary(marker: re.Match[str]) -> str:
    """A table of the module's names, each with the first line of its docstring."""
    module, rows = import_module(marker[1]), ["| Name | What it is |", "|---|---|"]
    for name in module.__all__:
        if not inspect.ismodule(value := getattr(module, name)):
            purpose = inspect.getdoc(value).splitlines()[0]
            rows.append(f"| {{py:obj}}`{name} <{marker[1]}.{name}>` | {purpose} |")
    return "\n".join(rows)


def expand_markers(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = SUMMARY.sub(module_summary, MARKER.sub(module_reference, source[0]))


def signature_as_written(app, kind, name, value, *_) -> tuple[str, str] | None:
    """Take a signature from the source, where `Array` has not yet become three lines of types."""
    if kind not in ("function", "method", "class"):
        return None
    try:
        source = inspect.getsource(value.__init__ if kind == "class" else value)
    except (OSError, TypeError):  # A dataclass or a named tuple has no __init__ to read.
        return None
    function = ast.parse(dedent(source)).body[0]
    if not isinstance(function, ast.FunctionDef):
        return None
    for node in ast.walk(function):
        for field in ("annotation", "returns"):
            hint = getattr(node, field, None)
            if isinstance(hint, ast.Constant):  # A forward reference loses its quotes.
                setattr(node, field, ast.Name(str(hint.value)))
    arguments = re.sub(r"^(self|cls)(, |$)", "", ast.unparse(function.args))
    returns = ast.unparse(function.returns) if function.returns and kind != "class" else ""
    return f"({arguments})", returns


def setup(app: Sphinx) -> None:
    app.connect("source-read", expand_markers)
    app.connect("autodoc-process-signature", signature_as_written)
