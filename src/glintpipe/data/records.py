"""Dataclasses to and from JSON-like values and .npz archives, with no pickling."""

import json
import types
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import IO, Any, TypeVar, Union, cast, get_args, get_origin, get_type_hints

import numpy as np

T = TypeVar("T")
_ARRAY = "__array__"
_field_types = cache(get_type_hints)


def key_of(field_name: str) -> str:
    """A key that is a word of Python's, such as `pass`, has a field with a trailing underscore."""
    return field_name.removesuffix("_")


def plain(value: Any, arrays: dict[str, Any] | None = None) -> Any:
    """Reduce to dicts, lists and scalars. Arrays move to `arrays`, and leave their key behind."""
    if is_dataclass(value):
        return {key_of(f.name): plain(getattr(value, f.name), arrays) for f in fields(value)}
    if isinstance(value, dict):
        return {key: plain(item, arrays) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, arrays) for item in value]
    if isinstance(value, np.ndarray) and arrays is not None:
        key = f"a{len(arrays)}"
        arrays[key] = value
        return {_ARRAY: key}
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def restore(kind: type[T], value: Any, arrays: Any = None) -> T:
    """The inverse of `plain`, guided by the type's annotations."""
    return cast(T, _restore(kind, value, arrays))


def _restore(kind: Any, value: Any, arrays: Any) -> Any:
    if not isinstance(value, dict | list):
        return value
    if isinstance(value, dict) and _ARRAY in value and arrays is not None:
        return arrays[value[_ARRAY]]
    origin = get_origin(kind)
    inner = get_args(kind)
    if origin in (Union, types.UnionType):
        return _restore(
            next((k for k in inner if is_dataclass(k) or get_origin(k) in (tuple, list, dict)), Any), value, arrays
        )
    if isinstance(kind, type) and is_dataclass(kind) and isinstance(value, dict):
        hints = _field_types(kind)
        names = {key_of(name): name for name in hints}
        return kind(**{names[key]: _restore(hints[names[key]], item, arrays) for key, item in value.items()})
    if origin is dict and isinstance(value, dict):
        # JSON's keys are all text.
        key_kind = int if inner[0] is int else str
        return {key_kind(key): _restore(inner[1], item, arrays) for key, item in value.items()}
    if origin in (tuple, list):
        kinds = inner if origin is tuple and inner[-1] is not ... else inner[:1] * len(value)
        return origin(_restore(k, item, arrays) for k, item in zip(kinds, value, strict=True))
    return value


def save(stream: IO[bytes], value: Any) -> None:
    """Equal values give equal bytes."""
    arrays: dict[str, Any] = {}
    outline = json.dumps(plain(value, arrays))
    np.savez(stream, outline=np.frombuffer(outline.encode(), np.uint8), **arrays)


def holds_nothing(path: Path) -> bool:
    with np.load(path) as archive:
        return bool(archive["outline"].tobytes() == b"null")


def load(kind: type[T], path: Path) -> T:
    with np.load(path) as archive:
        return restore(kind, json.loads(archive["outline"].tobytes()), archive)
