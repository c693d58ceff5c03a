"""The comparisons notice each kind of break, and let additions pass."""

import json
from pathlib import Path
from typing import Annotated

import pytest
import typer

from tests.compatibility.command_line import describe
from tests.compatibility.openapi import api_breaks
from tests.compatibility.schemas import Comparison

SAMPLE = Path(__file__).with_name("released") / "0.1.0" / "openapi.json"
GONE = object()
BOOK = "paths", "/v1/rentals", "post"
LIST = "paths", "/v1/rentals", "get"
REQUEST = "components", "schemas", "RentalRequest"
RENTAL = "components", "schemas", "RentalOut"
TEXT, NULL = {"type": "string"}, {"type": "null"}


def breaks_after(path, value):
    old, new = json.loads(SAMPLE.read_text()), json.loads(SAMPLE.read_text())
    parent = new
    for step in path[:-1]:
        parent = parent[step]
    if value is GONE:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    return "\n".join(api_breaks(old, new))


@pytest.mark.parametrize(
    ("path", "value", "complaint"),
    [
        (BOOK, GONE, "POST /v1/rentals: is gone"),
        ((*BOOK, "operationId"), "other", "was renamed"),
        ((*BOOK, "security"), [{"other": []}], "other credentials"),
        ((*BOOK, "responses", "201"), GONE, "201: is gone"),
        ((*BOOK, "requestBody", "content"), {}, "application/json: is gone"),
        ((*LIST, "requestBody"), {"required": True}, "body became required"),
        ((*LIST, "parameters", 0), GONE, "is gone"),
        ((*LIST, "parameters", 0, "required"), True, "became required"),
        ((*REQUEST, "required"), ["hold"], "hold became required"),
        ((*REQUEST, "properties", "hold"), GONE, "hold: is gone"),
        ((*REQUEST, "properties", "hold", "default"), True, "default changed"),
        ((*REQUEST, "properties", "duration_s", "maximum"), 5, "maximum is tighter"),
        ((*RENTAL, "properties", "id"), GONE, "id: is gone"),
        ((*RENTAL, "properties", "id"), {"anyOf": [TEXT, NULL]}, "id: the type changed"),
        ((*RENTAL, "required"), [], "id became optional"),
    ],
)
def test_a_break_in_the_api_is_noticed(path, value, complaint):
    assert complaint in breaks_after(path, value)


def test_a_renamed_schema_is_noticed():
    old, new = SAMPLE.read_text(), SAMPLE.read_text().replace('RentalOut"', 'Renamed"')
    assert list(api_breaks(json.loads(old), json.loads(new))) == ["schemas RentalOut: is gone"]


@pytest.mark.parametrize("schema", [REQUEST, RENTAL])
def test_a_new_field_is_no_break(schema):
    assert breaks_after((*schema, "properties", "colour"), TEXT) == ""


@pytest.mark.parametrize(
    ("wide", "narrow"),
    [
        ({"enum": ["a", "b"]}, {"enum": ["a"]}),
        (TEXT, TEXT | {"const": "a"}),
        (TEXT, TEXT | {"pattern": "a"}),
        ({"minLength": 1}, {"minLength": 2}),
        ({"type": "number"}, {"type": "integer"}),
        ({"type": ["string", "null"]}, TEXT),
        ({"items": {}}, {"items": TEXT}),
        ({}, {"additionalProperties": False}),
    ],
)
def test_what_is_sent_may_widen_but_not_narrow(wide, narrow):
    sent = Comparison({}, {}, is_sent=True)
    assert sent.breaks(wide, narrow, "") != []
    assert sent.breaks(narrow, wide, "") == []


def flags(name="--port", default=8000, most=65535):
    def serve(port: int = typer.Option(default, name, max=most)): ...
    def plan(trips: Annotated[Path, typer.Argument()]): ...

    cli = typer.Typer(add_completion=False)
    cli.command()(serve)
    cli.command()(plan)
    return describe(cli)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"name": "--listen"}, "--port: is gone"),
        ({"default": 9000}, "default changed"),
        ({"default": ...}, "--port became required"),
        ({"most": 9999}, "maximum is tighter"),
    ],
)
def test_a_break_in_the_flags_is_noticed(change, complaint):
    found = Comparison({}, {}, is_sent=True).breaks(flags(), flags(**change), "")
    assert complaint in "\n".join(found)
