"""Notebook cells as a reader should see them: no directives, and imports and solutions folded."""

import ast
import re

from nbformat import NotebookNode

DIRECTIVE = re.compile(r"^#\s?\|.*\n?", re.MULTILINE)
HIDDEN = re.compile(r"^#\s?\|\s*(default_exp\b|hide(:\s*true)?\s*$)", re.MULTILINE)
NO_ECHO = re.compile(r"^#\s?\|\s*echo:\s*false\s*$", re.MULTILINE)
SOLUTION = re.compile(r"^#\s?\|\s*code-fold:\s*true\s*$", re.MULTILINE)
CAPTION = re.compile(r"^(?=\*\*(?:Figures?|Extra)\b[^*]*\.\*\*)", re.MULTILINE)
FOLDED_SOLUTION = {
    "tags": ["hide-cell"],
    "mystnb": {"code_prompt_show": "Show the solution", "code_prompt_hide": "Hide the solution"},
}
FOLDED = {
    "tags": ["hide-input"],
    "mystnb": {"code_prompt_show": "Show imports", "code_prompt_hide": "Hide imports"},
}


def split_imports(source: str) -> tuple[str, str]:
    """The imports that open a cell, and the code after them."""
    try:
        statements = ast.parse(source).body
    except SyntaxError:  # IPython's magics are not Python.
        return "", source
    end = 0
    for statement in statements:
        if not isinstance(statement, ast.Import | ast.ImportFrom):
            end = min(end, statement.lineno - 1)
            break
        end = statement.end_lineno
    lines = source.split("\n")
    return "\n".join(lines[:end]), "\n".join(lines[end:]).strip("\n")


def for_readers(cells: list[NotebookNode]) -> list[NotebookNode]:
    """The cells to show, edited in place."""
    shown: list[NotebookNode] = []
    for cell in cells:
        if cell.cell_type == "code" and HIDDEN.search(cell.source):
            continue
        if cell.cell_type == "code":
            if NO_ECHO.search(cell.source):
                cell.metadata = {"tags": ["remove-input"]}
            if SOLUTION.search(cell.source):
                cell.metadata = FOLDED_SOLUTION
            cell.source = DIRECTIVE.sub("", cell.source).strip("\n")
            imports, rest = split_imports(cell.source)
            # An example keeps its own imports, unless there is a fold just above to take them.
            if imports and shown and shown[-1].metadata == FOLDED:
                shown[-1].source += "\n\n" + imports
                cell.source = rest
            elif imports and not rest:
                cell.metadata = FOLDED
        else:
            cell.source = CAPTION.sub("{.figure-caption}\n", cell.source)
        if cell.source.strip() or cell.get("outputs"):
            shown.append(cell)
    return shown
