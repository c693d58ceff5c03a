"""Small files that unpack to much are refused, with little memory."""

import bz2
import gzip
import io
import json
import tracemalloc
import zipfile

import pytest

from app.files.inputs import TooLarge
from tests.files.samples import HOUSEHOLDS, households, only_fault, workbook

MB = 10**6
HEADER = b"household_id,lat,lon\n"
LONG_ROW = "a row has more than 1,000,000 characters"


def zipped(content, method):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        archive.writestr("homes.csv", content)
    return packed.getvalue()


def refusal(content, **options):
    """Return why a file is too large, and the most memory that reading it took."""
    tracemalloc.start()
    try:
        with pytest.raises(TooLarge) as raised:
            households(content, **options)
        return str(raised.value), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("start", "repeated"),
    [
        (b"", b","),
        (HEADER, b","),
        (HEADER, b'"\n\n\n\n\n\n\n\n\n\n\n\n\n",'),
        (b'[{"a": [', b'"ab",'),
        (b'{"a": [', b'"ab",'),
        (b'{"a": [{"b": "\xf0\x9f\x9a\x97', b"x"),
    ],
)
def test_an_endless_row_is_refused_before_it_is_split(start, repeated):
    message, peak = refusal(gzip.compress(start + repeated * (60 * MB // len(repeated)), 1))
    assert LONG_ROW in message
    assert peak < 120 * MB


def test_endless_empty_rows_are_refused(monkeypatch):
    monkeypatch.setattr("app.files.formats.delimited.MAX_EMPTY_ROWS", 1000)
    assert "empty rows" in refusal(HEADER + b"\n" * 5000)[0]


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_zip_archive_is_unpacked_only_as_far_as_the_limit(method):
    assert households(zipped(HOUSEHOLDS, method)).items == households(HOUSEHOLDS).items
    message, peak = refusal(zipped(bytes(30 * MB), method), max_rows=10)
    assert "unpacks to more than 1 MB" in message
    assert peak < 20 * MB


def test_a_workbook_has_the_same_limits():
    assert LONG_ROW in refusal(workbook(homes=[["x" * 30_000] * 40]))[0]
    assert "unpacks to" in refusal(workbook(homes=[["x" * 30_000]] * 40), max_rows=10)[0]


@pytest.mark.parametrize("level", [1, 5, 9])
def test_bzip2_is_read_at_any_level(level):
    assert len(households(bz2.compress(HOUSEHOLDS.encode(), level)).items) == 2


@pytest.mark.parametrize("layout", ["[{}]", '{{"tags": [1], "homes": [{}], "about": {{}}}}'])
def test_json_far_longer_than_a_row_is_read_and_its_errors_are_placed(layout):
    rows = ({"id": f"h{n}", "lat": -33.4, "lon": -70.6, "x_": "é" * 999} for n in range(3000))
    text = layout.format(",\n".join(json.dumps(row, ensure_ascii=False) for row in rows))
    assert [each.id for each in households(text).items] == [f"h{n}" for n in range(3000)]
    assert "line 2901, column 8" in only_fault(households, text.replace('"h2900"', "?")).message
