"""Turns JSON into records, and arguments into JSON, for both ends."""

from __future__ import annotations

import base64
import dataclasses
import json
import uuid
from collections.abc import Mapping
from typing import Any, TypeVar

Record = TypeVar("Record")


def read(kind: type[Record], given: Mapping[str, Any], /, **others: object) -> Record:
    """Ignores the keys that `kind` lacks, since later releases may add some. `others` replace those given."""
    fields = {**given, **others}
    if isinstance(fields.get("position"), list):
        fields["position"] = tuple(fields["position"])
    dataclass: Any = kind
    return kind(**{field.name: fields[field.name] for field in dataclasses.fields(dataclass)})


def encode(fields: Mapping[str, object]) -> bytes:
    """Raises ValueError for a NaN, which JSON lacks. NumPy's numbers and arrays are taken as Python's."""
    return json.dumps(fields, allow_nan=False, separators=(",", ":"), default=_from_numpy).encode()


def _from_numpy(value: object) -> object:
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a {type(value).__name__} cannot be sent as JSON")


def given(**fields: object) -> dict[str, object]:
    """Leaves out what is None, so that the defaults are the other end's."""
    return {name: value for name, value in fields.items() if value is not None}


def id_or_new(id: str | None) -> str:
    """Everything is sent with an id, because that is what makes sending it again safe."""
    return uuid.uuid4().hex if id is None else id


def letter(to: str, data: bytes | str, priority: int | None, lifetime_s: float | None, id: str) -> dict[str, object]:
    encoded = base64.b64encode(data.encode() if isinstance(data, str) else data).decode()
    return given(to=to, base64=encoded, priority=priority, lifetime_s=lifetime_s, id=id)
