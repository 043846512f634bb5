"""A table in YAML, read from its own text so that `66,5`, `1,383` and `Yes` stay as written."""

import re
from pathlib import Path

import yaml

from mcsurv.data.readers.containers import content_of
from mcsurv.data.readers.delimited import decoded
from mcsurv.data.readers.options import ReadOptions
from mcsurv.data.table_one.figures import whole_number
from mcsurv.data.table_one.lines import Line, Page
from mcsurv.errors import InputError
from mcsurv.settings.bounded_yaml import bounded_bytes, built, composed, entries
from mcsurv.settings.known_outcomes import has_known


def yaml_page(path: Path, options: ReadOptions) -> Page:
    """The table is under `summary` or at the top, beside `size` and any `known` outcomes."""
    text = decoded(bounded_bytes(path) if path.is_file() else content_of(path)[0], options.encoding)
    root = composed(text, exact_places=True)
    lines = _lines(root, text) if isinstance(root, yaml.MappingNode) else []
    top = {line.label: line for line in lines}
    shape = {k: dict.fromkeys(own.label for own in line.under) or None for k, line in top.items()}
    known, size = has_known(shape), None
    stated = top.get("size", top.get("n"))
    if stated and stated.cell and (size := whole_number(stated.cell)) is None:
        raise InputError(f"{stated.place}: {stated.cell!r} is no whole number of people.")
    lines = [line for line in lines if line.label not in ["size", "n", *["known"] * known]]
    if [line.label for line in lines] == ["summary"]:
        lines = lines[0].under
    if not lines:
        raise InputError("A published table needs `summary`, and `size` for its number of people.")
    return Page(lines, size, decimal=options.decimal, has_known=known)


def _lines(node: yaml.MappingNode, text: str) -> list[Line]:
    own = sum(key.value != "<<" for key, _ in node.value)
    lines: dict[str, Line] = {}
    merged: dict[str, Line] = {}
    start, opening, last = None, "", Line("")
    for position, (key, value) in enumerate(entries(node)):
        line = Line(opening + _text(key, text), number=key.start_mark.line + 1)
        opening = ""
        if node.flow_style and key.end_mark.index >= value.end_mark.index - _spaces(key, text):
            # Between braces a comma ends a value, or a label, and its rest comes as a key alone.
            if start is not None and re.match(r"-?\.?\d", line.label):
                last.cell = text[start : key.end_mark.index]
            elif position < len(node.value) - 1:
                opening = f"{line.label}, "
            else:
                raise InputError(f"{line.place} has no value. Give one, or remove it.")
            continue
        last = line
        start = value.start_mark.index if isinstance(value, yaml.ScalarNode) else None
        if isinstance(value, yaml.MappingNode):
            line.under = _lines(value, text)
        else:
            line.cell = _cell(value, text, keep_text=line.label in ("size", "n"))
        if position < len(node.value) - own:
            merged[line.label] = line
        elif line.label in lines:
            raise InputError(f"Line {line.number}: {line.label!r} is set twice. Keep one.")
        else:
            lines[line.label] = line
    return list((merged | lines).values())


def _spaces(key: yaml.Node, text: str) -> int:
    """Those between a key and the comma or brace that ends it; none if a colon does."""
    found = re.compile(r"\s*(?=[,}])").match(text, key.end_mark.index)
    return len(found[0]) if found else -1


def _text(node: yaml.Node, text: str) -> str:
    is_scalar = isinstance(node, yaml.ScalarNode)
    return str(node.value if is_scalar else text[node.start_mark.index : node.end_mark.index])


def _cell(node: yaml.Node, text: str, keep_text: bool) -> object:
    if node.tag.endswith(":null"):
        return None
    if isinstance(node, yaml.SequenceNode):
        return [_text(each, text) for each in node.value]
    # YAML takes 1.380 people for 1.38, and 165:35 for a number in base 60.
    is_number = node.tag.endswith(":int") or (node.tag.endswith(":float") and not keep_text)
    return built(node) if is_number and ":" not in node.value else node.value
