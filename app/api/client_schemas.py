"""Adjusts the OpenAPI document so that the clients generated from it behave well.

A generator copies a field's default into the client, which then always sends it, and makes the
field compulsory in TypeScript. It also turns a list of values into a closed type, which fails on
the first value that a later release adds.
"""

import json
from collections.abc import Iterator
from typing import Any

Schema = dict[str, Any]


def suit_generated_clients(document: Schema) -> None:
    """Take the defaults out of request bodies, and open the lists of values in answers."""
    bodies: dict[str, list[Any]] = {"patch": [], "other": []}
    answers = []
    for operations in document["paths"].values():
        for method, operation in operations.items():
            bodies["patch" if method == "patch" else "other"].append(operation.get("requestBody"))
            answers.append(operation["responses"])
    of_other = _schemas_in(document, bodies["other"])
    sent = _schemas_in(document, bodies["patch"]) | of_other
    for name, schema in sent.items():
        for field in schema.get("properties", {}).values():
            if "default" in field:
                default = field.pop("default")
                # In a PATCH, a field that is left out stays as it is, and so has no default.
                if name in of_other:
                    _describe_default(field, default)
    for name, schema in _schemas_in(document, answers).items():
        if name not in sent:
            for part in list(_parts_of(schema)):
                _open_values(part)


def _describe_default(field: Schema, default: object) -> None:
    field["x-default"] = default
    sentence = f"The default is `{json.dumps(default)}`."
    field["description"] = f"{field.get('description', '')} {sentence}".strip()


def _open_values(part: Schema) -> None:
    if part.get("type") == "string" and "enum" in part:
        known = {"type": part.pop("type"), "enum": part.pop("enum")}
        part["anyOf"] = [known, {"type": "string"}]


def _schemas_in(document: Schema, start: object) -> dict[str, Schema]:
    """Return the named schemas that `start` refers to, directly or not."""
    found: dict[str, Schema] = {}
    waiting = [start]
    while waiting:
        for part in _parts_of(waiting.pop()):
            name = str(part.get("$ref", "")).rpartition("/")[2]
            if name and name not in found:
                found[name] = document["components"]["schemas"][name]
                waiting.append(found[name])
    return found


def _parts_of(value: object) -> Iterator[Schema]:
    """Yield every JSON object inside a value."""
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    for each in value if isinstance(value, list) else ():
        yield from _parts_of(each)
