"""Dataclasses to plain lists and mappings, and back.

Settings, archives and saved models all travel this way. The types come from this package's
annotations and never from the content, so reading runs no code.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from functools import cache, partial
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints, is_typeddict

# Converts an array to or from its stored form.
ArrayCodec = Callable[[Any], Any]
_SCALARS = (str, int, float, bool)


def _no_arrays(value: Any) -> Any:
    raise TypeError(f"Cannot convert {type(value).__name__}.")


def plain(value: Any, array: ArrayCodec = _no_arrays) -> Any:
    """`value` as JSON could hold it. A field whose default is None is left out while it is None."""
    if is_dataclass(value):
        return {
            field.name: plain(item, array)
            for field in fields(value)
            if (item := getattr(value, field.name)) is not None or field.default is not None
        }
    if isinstance(value, dict):
        return {key: plain(item, array) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, array) for item in value]
    if not hasattr(value, "shape"):
        return value
    return array(value) if value.shape else value.item()


def rebuilt(value: Any, kind: Any, array: ArrayCodec = _no_arrays) -> Any:
    """The value of type `kind` that `plain` made `value` from."""
    return _reader(kind)(value, array)


def typed(function: Callable[..., Any], arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Plain arguments, as the types that `function` is annotated with."""
    kinds = get_type_hints(function)
    return {name: rebuilt(value, kinds[name]) for name, value in arguments.items()}


@cache
def _reader(kind: Any) -> Callable[[Any, ArrayCodec], Any]:
    if isinstance(kind, type) and is_dataclass(kind):
        hints = get_type_hints(kind)
        # A field's reader is looked up when it is needed, since a record may hold one of its kind.
        return lambda value, array: kind(
            **{name: _reader(hints[name])(item, array) for name, item in value.items()}
        )
    origin, inner = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        kinds = [each for each in inner if each not in (NoneType, *_SCALARS)] or [Any]
        read = _reader(kinds[0]) if len(kinds) == 1 else partial(_one_of, kinds)
        return lambda value, array: (
            value if value is None or isinstance(value, _SCALARS) else read(value, array)
        )
    if origin in (list, Sequence):
        read = _reader(inner[0])
        return lambda value, array: [read(item, array) for item in value]
    if origin is dict:
        read = _reader(inner[1])
        return lambda value, array: {key: read(item, array) for key, item in value.items()}
    if kind is Any or kind in _SCALARS or is_typeddict(kind):
        return _same
    return lambda value, array: array(value)


def _one_of(kinds: Sequence[Any], value: Any, array: ArrayCodec) -> Any:
    """Records are told apart by their fields."""
    [kind] = [each for each in kinds if set(value) <= {field.name for field in fields(each)}]
    return _reader(kind)(value, array)


def _same(value: Any, _: ArrayCodec) -> Any:
    return value
