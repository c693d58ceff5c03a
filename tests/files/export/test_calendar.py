from dataclasses import replace

import pytest
from icalendar import Calendar

from app.domain.places import Place
from app.files.export.calendar import CalendarEntry, calendar_bytes

NOON = 1_902_052_800  # 2030-04-10T12:00:00Z


def lines(*entries, name="Feed"):
    return (
        calendar_bytes(name, [replace(it, changed_at=NOON - 60) for it in entries])
        .decode()
        .replace("\r\n ", "")
        .split("\r\n")
    )


def test_an_entry_is_an_event_in_utc_with_its_place():
    entry = CalendarEntry("t1", NOON, NOON + 900, "To work", Place(51.5, -0.00001), "Vehicle c1-1")
    assert {
        "VERSION:2.0",
        "UID:t1",
        "DTSTAMP:20300410T115900Z",
        "DTSTART:20300410T120000Z",
        "DTEND:20300410T121500Z",
        "SUMMARY:To work",
        "DESCRIPTION:Vehicle c1-1",
        "GEO:51.500000;-0.000010",
    } <= set(lines(entry))


def test_an_entry_that_takes_no_time_has_no_end():
    assert "DTEND" not in "".join(lines(CalendarEntry("t1", NOON, NOON, "Home")))


def test_a_feed_with_no_entries_keeps_its_name():
    assert "X-WR-CALNAME:Feed" in lines()


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("a;b,c:d", r"a\;b\,c:d"),
        (r"C:\New\name", r"C:\\New\\name"),
        ("a\r\nEND:VEVENT\rBEGIN:VEVENT\u2028b", r"a\nEND:VEVENT\nBEGIN:VEVENT\nb"),
        ("a\x00\x1b\ud800b", "a\ufffd\ufffd\ufffdb"),
    ],
)
def test_text_stays_text_in_every_field(text, written):
    feed = lines(CalendarEntry(text, NOON, NOON + 1, text, description=text), name=text)
    fields = ("NAME", "X-WR-CALNAME", "UID", "SUMMARY", "DESCRIPTION")
    assert {f"{field}:{written}" for field in fields} <= set(feed)
    assert feed.count("END:VEVENT") == 1


def test_long_lines_are_folded_between_characters():
    summary = "Ñuñoa 🚗 " * 40
    feed = calendar_bytes("Feed", [CalendarEntry("t1", NOON, NOON + 1, summary)])
    assert all(len(line.decode().encode()) <= 75 for line in feed.split(b"\r\n"))
    assert Calendar.from_ical(feed).events[0]["summary"] == summary
