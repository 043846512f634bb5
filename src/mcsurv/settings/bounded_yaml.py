"""The one YAML loader. It measures a text before building it, since aliases can hide any size.

`mcsurv run` uses it first. Plain `snakemake` loads a config before the workflow can, and fails in
its own way on one that holds itself, thousands of brackets or an impossible date.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from yaml.constructor import SafeConstructor

from mcsurv.errors import InputError

MOST_BYTES, MOST_VALUES, DEEPEST = 1_000_000, 100_000, 32
_FAST = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TOO_LARGE = (
    f"It has over {MOST_BYTES:,} bytes or {MOST_VALUES:,} values, counting each alias as what it "
    "stands for. Shorten it, or put long lists in a file to join."
)
_TOO_DEEP = f"It is nested more than {DEEPEST} deep, or holds itself. Remove the brackets or alias."


class NotYamlError(InputError):
    """Within the limits, but not well formed."""


class _Builder(SafeConstructor):
    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        try:
            if isinstance(value := super().construct_object(node, deep), int):
                float(value)  # or it would overflow wherever it is first used
            return value
        except InputError:
            raise
        except (ValueError, LookupError, AttributeError, OverflowError):
            raise NotYamlError(
                f"Line {node.start_mark.line + 1} holds an impossible date or number. Correct it, "
                "or put it in quotes."
            ) from None


# As `yaml.dump` writes a model's tuple of parameters.
_Builder.add_constructor("tag:yaml.org,2002:python/tuple", SafeConstructor.construct_yaml_seq)


def bounded_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        if len(content := file.read(MOST_BYTES + 1)) > MOST_BYTES:
            raise InputError(_TOO_LARGE)
    return content


def loaded(text: str | bytes) -> Any:
    """Its values. A repeated key is refused, where YAML would silently keep the last."""
    root = composed(text)
    _refuse_repeated_keys(root)
    return built(root) if root else None


def composed(text: str | bytes, exact_places: bool = False) -> yaml.Node | None:
    """Its nodes. Python's parser gives `exact_places`, and reads a few forms that C's does not."""
    if len(text) > MOST_BYTES:
        raise InputError(_TOO_LARGE)
    with _well_formed():
        try:
            _measure(yaml.parse(text, _FAST))
            return yaml.compose(text, yaml.SafeLoader if exact_places else _FAST)
        except (yaml.YAMLError, UnicodeError):
            _measure(yaml.parse(text, yaml.SafeLoader))
            return yaml.compose(text, yaml.SafeLoader)


def built(node: yaml.Node) -> Any:
    with _well_formed():
        return _Builder().construct_document(node)


def entries(node: yaml.MappingNode) -> list[tuple[yaml.Node, yaml.Node]]:
    """Those that `<<` merges in, and then its own."""
    with _well_formed():
        _Builder().flatten_mapping(node)
    return node.value


def check_extent(config: Any) -> None:
    """The same limits, for what Snakemake has loaded."""
    pending, values, size = [(config, 1)], 1, 0
    while pending:
        value, depth = pending.pop()
        if isinstance(value, Mapping | list | tuple):
            inner = [*value, *value.values()] if isinstance(value, Mapping) else value
            values += len(inner)
            _check(values, size, depth)
            pending += [(each, depth + 1) for each in inner]
        elif isinstance(value, str):
            size += len(value)
    _check(values, size, 0)


def _measure(events: Iterable[yaml.Event]) -> None:
    values = size = 0
    # What each anchor stands for, and where each open collection began: values, size and depth.
    anchors: dict[str | None, tuple[int, int, int]] = {}
    opened: list[tuple[str | None, int, int]] = []
    deepest = [0]
    for event in events:
        more = 0, 0, 0
        if isinstance(event, yaml.ScalarEvent):
            more = anchors[event.anchor] = 1, len(event.value), 0
        elif isinstance(event, yaml.AliasEvent):
            more = anchors.get(event.anchor, more)
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values, size))
            deepest.append(0)
            more, anchors[event.anchor] = (1, 0, 0), (0, 0, DEEPEST + 1)  # endless until it ends
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, values_before, size_before = opened.pop()
            more = 0, 0, deepest.pop() + 1
            anchors[anchor] = values - values_before, size - size_before, more[2]
        values, size, deepest[-1] = values + more[0], size + more[1], max(deepest[-1], more[2])
        _check(values, size, len(opened) + more[2])


def _check(values: int, size: int, depth: int) -> None:
    if depth > DEEPEST:
        raise InputError(_TOO_DEEP)
    if values > MOST_VALUES or size > MOST_BYTES:
        raise InputError(_TOO_LARGE)


def _refuse_repeated_keys(node: yaml.Node | None) -> None:
    if isinstance(node, yaml.SequenceNode):
        for each in node.value:
            _refuse_repeated_keys(each)
    elif isinstance(node, yaml.MappingNode):
        seen = set()
        for key, value in node.value:
            if (name := str(key.value)) in seen:
                line = key.start_mark.line + 1
                raise InputError(f"Line {line}: {name!r} is set twice. Keep one.")
            seen.add(name)
            _refuse_repeated_keys(value)


@contextmanager
def _well_formed() -> Iterator[None]:
    try:
        yield
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise NotYamlError(
            f"Line {line} is not valid YAML: {error.problem}. Put quotes around text that starts "
            "with a sign, as '>=65' does, or that holds brackets between braces."
        ) from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        raise NotYamlError("It holds a character that YAML cannot. Save it as UTF-8.") from None
