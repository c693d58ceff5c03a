"""The fingerprint of a request, which must stay what earlier releases stored."""

import hashlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.api.idempotency import fingerprint_of

_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters()),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=5,
)


def as_released(content):
    text = json.dumps(["POST", "/v1/rentals", content], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


@settings(max_examples=300, derandomize=True, deadline=None)
@given(_VALUES)
def test_any_json_has_the_fingerprint_that_the_releases_gave_it(value):
    body = json.dumps(value, indent=1).encode()
    assert fingerprint_of("POST", "/v1/rentals", body) == as_released(json.loads(body))


@pytest.mark.parametrize(
    "body", ["1e16", "[0.00001]", '{"b": 1e-7, "a": "\x7f"}', "1e999", '"\\ud800"', "{}", "[[]]"]
)
def test_what_libraries_write_in_different_ways_does_too(body):
    assert fingerprint_of("POST", "/v1/rentals", body.encode()) == as_released(json.loads(body))


@pytest.mark.parametrize("body", [b"", b"\xff{"])
def test_a_body_that_is_no_json_goes_by_its_bytes(body):
    assert fingerprint_of("POST", "/v1/rentals", body) == as_released(body.hex())
