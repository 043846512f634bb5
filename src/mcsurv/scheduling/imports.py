"""Which of the package's modules a file imports, found without running it."""

import ast
from collections.abc import Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
_IMPORTERS = ("import_module", "__import__")


@cache
def module_file(name: str) -> Path | None:
    top, *parts = name.split(".")
    path = PACKAGE.joinpath(*parts)
    files = (path / "__init__.py", path.parent / f"{path.name}.py")
    return next((file for file in files if top == PACKAGE.name and file.is_file()), None)


@cache
def imported_by(file: Path) -> list[Path]:
    inside = file.is_relative_to(PACKAGE)
    package = file.parent.relative_to(PACKAGE.parent).parts if inside else ()
    return [*filter(None, map(module_file, imported_names(file.read_text("utf-8"), package)))]


def imported_names(code: str, package: tuple[str, ...]) -> list[str]:
    """By any statement, at any depth, absolute or relative; or by `import_module("name")`."""
    names, tree = [], ast.parse(code)
    for node in ast.walk(tree) if any(each in code for each in _IMPORTERS) else _statements(tree):
        match node:
            case ast.Import(aliases):
                names += [alias.name for alias in aliases]
            case ast.ImportFrom(module, aliases, level):
                start = package[: len(package) + 1 - level] if level else ()
                parent = ".".join([*start, *filter(None, [module])])
                names += [parent, *(f"{parent}.{alias.name}" for alias in aliases)]
            case ast.Call(
                ast.Name(called) | ast.Attribute(_, called), [ast.Constant(str(name)), *_]
            ):
                names += [name] * (called in _IMPORTERS)
    return names


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Expressions are most of a tree, and walking them would take a third of Snakemake's start."""
    for part in ("body", "orelse", "finalbody", "handlers", "cases"):
        for statement in getattr(node, part, ()):
            yield statement
            yield from _statements(statement)
