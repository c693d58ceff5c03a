"""Parquet as other programs than pandas write it."""

import io
import struct
import uuid
from datetime import UTC, datetime

import pyarrow
from pyarrow import parquet

from app.domain.places import Place
from tests.files.samples import ZONE, at, households, only_fault, trips

HOME = {"lat": [-33.4], "lon": [-70.6]}


def written(columns, **options):
    content = io.BytesIO()
    parquet.write_table(pyarrow.table(columns), content, **options)
    return content.getvalue()


def test_int96_times_are_in_utc_and_a_group_gives_a_place():
    columns = {
        "household_id": ["007"],
        "origin": [{"lat": -33.4, "lon": -70.6, "name": "home"}],
        "destination": [{"lat": -33.41, "lon": -70.6}],
        "earliest_departure": [datetime(2030, 4, 10, 12, tzinfo=UTC)],
        "latest_arrival": [datetime(2030, 4, 10, 13, tzinfo=UTC)],
    }
    read = trips(written(columns, flavor="spark", store_schema=False), timezone=ZONE)
    (trip,) = read.items
    assert (trip.earliest_departure, trip.origin) == (at("08:00"), Place(-33.4, -70.6))
    assert any("'latest_arrival' read as UTC" in note for note in read.notes)


def test_a_uuid_is_read_as_it_is_usually_written():
    key = uuid.UUID("12345678-9abc-4def-8123-456789abcdef")
    for has_schema in (True, False):
        ids = pyarrow.array([key.bytes], pyarrow.uuid())
        content = written({"household_id": ids, **HOME}, store_schema=has_schema)
        assert households(content).items[0].id == str(key)


def test_text_may_be_unmarked_or_delta_encoded_and_a_place_a_geometry():
    point = struct.pack("<BIdd", 1, 1, -70.6, -33.4)
    columns = {"household_id": [b"h1"], "cluster_id": ["c"], "geometry": [point]}
    delta = {"cluster_id": "DELTA_BYTE_ARRAY"}
    (read,) = households(written(columns, use_dictionary=False, column_encoding=delta)).items
    assert (read.id, read.cluster_id, read.home) == ("h1", "c", Place(-33.4, -70.6))


def test_a_huge_cell_is_refused():
    fault = only_fault(households, written({"household_id": ["x" * 200_000], **HOME}))
    assert "more than 131,072 characters" in fault.message


def test_a_footer_that_would_abort_the_process_is_refused():
    content = written({"household_id": ["h"], **HOME}, store_schema=False)
    # The schema now calls the column required, and its statistics still count empty cells.
    optional = b"\x25\x02\x18\x0chousehold_id"
    assert optional in content
    damaged = content.replace(optional, optional.replace(b"\x02", b"\x00"))
    assert "is not a Parquet file that can be read" in only_fault(households, damaged).message
