"""Frozen dataclasses to and from JSON, by their type hints."""

import json
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

Value = TypeVar("Value")


def to_json(value: object) -> bytes:
    return json.dumps(value, default=vars).encode()


def from_json(kind: type[Value], data: bytes) -> Value:
    hint: Any = kind
    return _builder(hint)(json.loads(data))


@cache
def _builder(hint: Any) -> Callable[[Any], Any]:
    origin, parts = get_origin(hint), get_args(hint)
    if isinstance(hint, type) and is_dataclass(hint):
        fields = {name: _builder(part) for name, part in get_type_hints(hint).items()}
        return lambda plain: hint(**{name: fields[name](plain[name]) for name in plain})
    if origin is UnionType:
        (present,) = (_builder(part) for part in parts if part is not NoneType)
        return lambda plain: None if plain is None else present(plain)
    if origin is tuple:
        item = _builder(parts[0])
        return lambda plain: tuple(map(item, plain))
    if origin is dict:
        entry = _builder(parts[1])
        return lambda plain: {key: entry(plain[key]) for key in plain}
    return lambda plain: plain
