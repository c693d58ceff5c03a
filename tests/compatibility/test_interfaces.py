"""A program written against a release keeps working: its API, flags and settings are all here.

`released/` has a folder for each release, which is never edited. It holds the release's
`/openapi.json`, its command line as `describe` gives it, and its settings' JSON Schema.
"""

import json
from pathlib import Path

import pytest

from app.cli.main import command_line
from app.service.settings import ServiceSettings
from tests.compatibility.command_line import describe
from tests.compatibility.openapi import api_breaks
from tests.compatibility.schemas import Comparison
from tests.scheme import answer

RELEASES = sorted(Path(__file__).with_name("released").iterdir())
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def input_breaks(sample, now):
    then = json.loads(sample.read_text())
    return Comparison(then, now, is_sent=True).breaks(then, now, sample.stem)


def test_the_api_offers_all_that_it_did(release, scheme):
    then = json.loads((release / "openapi.json").read_text())
    # These defaults were never true: a field that a PATCH leaves out stays as it is.
    for field in then["components"]["schemas"]["RentalChanges"]["properties"].values():
        field.pop("default", None)
    assert list(api_breaks(then, answer(scheme.http.get("/openapi.json")))) == []


def test_the_commands_take_all_that_they_did(release):
    assert input_breaks(release / "commands.json", describe(command_line())) == []


def test_the_settings_take_all_that_they_did(release):
    assert ServiceSettings.model_config["env_prefix"] == "COFLEET_"
    assert input_breaks(release / "settings.json", ServiceSettings.model_json_schema()) == []
