"""Print the API reference as Markdown: `reference.py api MODULE`; or `summary`, or `names`."""

import ast
import inspect
import re
import sys
from functools import cached_property
from importlib import import_module
from textwrap import dedent

from lsir_nb.data.design import Design

# A Rule has these for the library's own use; they are not part of the public interface.
FOR_THE_ENGINE = {*dir(Design)} - {"points", "masses"}
SECTION = re.compile(r"^([A-Z][A-Za-z ]+)\n-{3,}\n", re.MULTILINE)
ENTRY = re.compile(r"^(\S.*)\n?((?: +.*\n?)*)", re.MULTILINE)


def public_names(module: str) -> dict[str, object]:
    values = {name: getattr(import_module(module), name) for name in import_module(module).__all__}
    return {name: value for name, value in values.items() if not inspect.ismodule(value)}


def package_members(cls: type) -> list[str]:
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
    hidden = FOR_THE_ENGINE if issubclass(cls, Design) else ()
    return [name for name in dict.fromkeys(names) if name not in hidden]


def signature(value: object) -> str:
    """A signature as the source has it, where `Array` has not yet become three lines of types."""
    is_property = isinstance(value, property | cached_property)
    function = getattr(value, "fget", getattr(value, "func", value)) if is_property else value
    try:
        source = inspect.getsource(value.__init__ if inspect.isclass(value) else function)
    except (OSError, TypeError):  # an instance, or a result that users do not construct
        return "" if callable(value) else f": {type(value).__name__}"
    tree = ast.parse(dedent(source)).body[0]
    for node in ast.walk(tree):
        for field in ("annotation", "returns"):
            if isinstance(hint := getattr(node, field, None), ast.Constant):  # loses its quotes
                setattr(node, field, ast.Name(str(hint.value)))
    returns = ast.unparse(tree.returns) if tree.returns and not inspect.isclass(value) else ""
    if is_property:
        return returns and f": {returns}"
    arguments = re.sub(r"^(self|cls)(, |$)", "", ast.unparse(tree.args))
    arguments = re.sub(r"(: [^=]+)=", r"\1 = ", arguments)
    return f"({arguments})" + (returns and f" -> {returns}")


def prose(text: str, anchors: dict[str, str], names: str = r"`([\w.]+)`") -> str:
    """Docstring text as Markdown, in which the public names that match `names` are links."""
    parts = re.split(r"(`[^`]*`)", text)
    parts[::2] = [re.sub(r"([*_<>\[\]$@|~^])", r"\\\1", part) for part in parts[::2]]

    def link(found: re.Match[str]) -> str:
        return f"[`{found[1]}`](#{anchors[found[1]]})" if found[1] in anchors else found[0]

    return re.sub(names, link, "".join(parts))


def section(title: str, body: str, anchors: dict[str, str]) -> str:
    """One section of a NumPy-style docstring."""
    if title == "Examples":
        return f"```python\n{body.strip()}\n```"
    if title == "References":
        return f"::: {{.api-references}}\n{prose(body.strip(), {})}\n:::"
    items = []
    for head, rest in ENTRY.findall(body):
        name, _, kind = head.partition(" : ")
        if title == "See Also":
            term, rest = prose(re.sub(r"([\w.]+)", r"`\1`", name), anchors), kind + rest
        elif title in ("Returns", "Raises"):
            term = prose(head, anchors, r"\b([A-Z]\w+)")
        else:
            term = f"**{prose(name, {})}**" + (
                kind and ": " + prose(kind, anchors, r"\b([A-Z]\w+)")
            )
        items.append(f"- {term}" + (rest and f"\\\n  {prose(' '.join(rest.split()), anchors)}"))
    return "\n".join(items)


def source_link(value: object) -> str:
    """A link to the notebook that exports this, from the mark that nbdev leaves above each cell."""
    value = getattr(value, "fget", getattr(value, "func", value))
    try:
        lines, start = inspect.findsource(inspect.unwrap(value) if callable(value) else type(value))
    except (OSError, TypeError):
        return ""
    marks = re.findall(r"^# %% \S*?nbs/(\S+\.ipynb)", "".join(lines[:start]), re.MULTILINE)
    return f"[[Defined in `{marks[-1]}`]({marks[-1]})]{{.api-source}}" if marks else ""


def anchors_of(module: str) -> dict[str, str]:
    """The anchor of each public name and member that a module's pages may mention."""
    found = {}
    for each in (module.partition(".")[0], module):
        for name, value in public_names(each).items():
            members = package_members(value) if inspect.isclass(value) else []
            found |= {n: f"{each}.{n}" for n in [name, *(f"{name}.{m}" for m in members)]}
    return found


def entry(path: str, shown: str, value: object, anchors: dict[str, str], depth: int = 3) -> str:
    """The documentation of one name, and of its members."""
    has_own = callable(value) or isinstance(value, property | cached_property)
    text, *sections = SECTION.split((inspect.getdoc(value) or "") + "\n" if has_own else "")
    parts = [f"{'#' * depth} `{shown}` {{#{path}}}"]
    if arguments := signature(value):
        parts.append(f"```{{.python .signature}}\n{shown}{arguments}\n```")
    parts.append(prose(text, anchors))
    for title, body in zip(sections[::2], sections[1::2]):
        parts += [f"[{title}]{{.api-section}}", section(title, body, anchors)]
    parts.append(source_link(value))
    for name in package_members(value) if inspect.isclass(value) else ():
        member = inspect.getattr_static(value, name)
        member = member if isinstance(member, cached_property) else getattr(value, name)
        parts.append(entry(f"{path}.{name}", f"{shown}.{name}", member, anchors, depth + 1))
    return "\n\n".join(parts)


def module_reference(module: str) -> str:
    anchors, values = anchors_of(module), public_names(module).items()
    return "\n\n".join(entry(f"{module}.{name}", name, value, anchors) for name, value in values)


def module_summary(module: str) -> str:
    """A table of the module's names, each with the first line of its docstring."""
    rows = ["| Name | What it is |", "|--|------|"]
    for name, value in public_names(module).items():
        purpose = prose(inspect.getdoc(value).splitlines()[0], {})
        rows.append(f"| [`{name}`](#{module}.{name}) | {purpose} |")
    return "\n".join(rows)


if __name__ == "__main__":
    kind, module = sys.argv[1:]
    writers = {"api": module_reference, "summary": module_summary}
    text = writers[kind](module) if kind in writers else " ".join(anchors_of(module))
    sys.stdout.buffer.write(text.encode())
