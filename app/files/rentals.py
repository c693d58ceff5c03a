"""Reading the files of free windows and of rental requests."""

import math
import re

from app.domain.errors import Fault, InputError
from app.domain.places import Place
from app.domain.rentals import MOST_KM
from app.domain.times import DAY_S
from app.domain.travel import IMPOSSIBLE_S, Travel
from app.domain.windows import FreeWindow, RentalRequest
from app.files.formats.header import key_of
from app.files.options import ReadOptions, option
from app.files.parsing.area import check_around
from app.files.parsing.columns import MAX_COUNT, REQUESTS, WINDOW_STARTS, WINDOWS, open_table
from app.files.parsing.locations import place_name, read_places
from app.files.parsing.table import Read, Table, collector_paused
from app.files.parsing.time_columns import Periods, read_windows_of
from app.files.parsing.values import identifier, words, yes_or_no
from app.files.source import Source, quoted

_LONGEST_RENTAL_S = 366 * DAY_S
_END_LIKE = re.compile("^to|end|until|return|back|drop|finish")
_SECONDS = re.compile(r" ?s(ec(ond)?s?)?$")


@collector_paused()
def read_windows(source: Source, options: ReadOptions) -> Read[FreeWindow]:
    """Read a file of vehicles' free windows. One vehicle's free windows may not overlap."""
    table = open_table(source, WINDOWS, options)
    vehicles = table.required("vehicle_id", identifier, "")
    origins, destinations = read_places(table, "origin"), read_places(table, "destination")
    check_around(table, {"origin": origins, "destination": destinations}, None)
    periods = read_windows_of(table)
    starts, ends = periods.starts, periods.ends
    windows = [
        FreeWindow(
            vehicle_id=vehicles[index],
            origin=origins[index],
            destination=destinations[index],
            earliest_departure=starts[index],
            latest_arrival=ends[index],
        )
        for index in range(len(table))
    ]
    _reject_overlaps(table, windows)
    return table.finish(windows)


def _reject_overlaps(table: Table, windows: list[FreeWindow]) -> None:
    last: dict[str, int] = {}
    for index in sorted(
        table.good_rows(), key=lambda i: (windows[i].earliest_departure, windows[i].latest_arrival)
    ):
        window = windows[index]
        before = last.get(window.vehicle_id)
        if before is not None and window.earliest_departure < windows[before].latest_arrival:
            message = f"overlaps the window of {quoted(window.vehicle_id)} in row"
            table.reject(index, "earliest_departure", f"{message} {table.rows[before]}")
        else:
            last[window.vehicle_id] = index


@collector_paused()
def read_requests(
    source: Source, options: ReadOptions, travel: Travel, centre: Place | None = None
) -> Read[RentalRequest]:
    """Read a file of rental requests.

    A request with no destination ends where it began, and one with no duration lasts as long as the
    drive. Places must lie within the service radius of `centre`, or else of the file's own middle.
    """
    table = open_table(source, REQUESTS, options)
    if table.has("duration") and not table.has("duration_s"):
        message = (
            "durations are in seconds, under the header duration_s: convert these, "
            f"or if they are seconds set {option('column', 'duration_s=HEADER')}"
        )
        raise InputError([Fault(message, table.file, field=table.headers["duration"])])
    ids = table.ids("request_id") if table.has("request_id") else [f"row-{n}" for n in table.rows]
    origins = read_places(table, "origin")
    destinations = read_places(table, "destination", defaults=origins)
    check_around(table, {"origin": origins, "destination": destinations}, centre)
    has_windows = table.has("earliest_departure") and table.has("latest_arrival")
    periods = read_windows_of(table) if has_windows else _read_pickups(table)
    starts, ends = periods.starts, periods.ends
    passengers = table.optional("passengers", table.count(1, MAX_COUNT), 1)
    flexible = table.optional("flexible", yes_or_no, False)
    needs = table.optional("needs", words, frozenset[str]())
    distances_km = table.optional("distance_km", table.number(0, MOST_KM), None)
    durations_s = _read_durations(table, origins, destinations, starts, travel)
    if not has_windows:
        starts = [start - options.flex_s for start in starts]
        ends = [
            pickup + duration_s + options.flex_s
            for pickup, duration_s in zip(periods.starts, durations_s, strict=True)
        ]
        table.notes["requests with one time, which may start --flex either side of it"] = len(ids)
    table.notes["requests with no destination, which end where they began"] += sum(
        origins[index] is destinations[index] for index in table.good_rows()
    )
    return table.finish(
        RentalRequest(
            id=ids[index],
            origin=origins[index],
            destination=destinations[index],
            earliest_departure=starts[index],
            latest_arrival=ends[index],
            duration_s=durations_s[index],
            passengers=passengers[index],
            flexible=flexible[index],
            needs=needs[index],
            distance_km=distances_km[index],
        )
        for index in range(len(table))
    )


def _read_pickups(table: Table) -> Periods:
    """Read the pick-up times of requests that have no time windows, such as a log of taxi rides.

    If the file also has drop-off times, and no durations, they give the durations.
    """
    name = "pickup_time" if table.has("pickup_time") else "earliest_departure"
    if key_of(table.headers.get(name, "")) in map(key_of, WINDOW_STARTS):
        hint = option("column", "latest_arrival=HEADER")
        message = f"has no column for latest_arrival, where the time windows end: set {hint}"
        raise InputError([Fault(message, table.file, field="latest_arrival")])
    if not table.has("dropoff_time") or table.has("duration_s"):
        return Periods(table, name, None)
    periods = Periods(table, name, "dropoff_time", is_end_optional=True)
    lengths_s = [end - start for start, end in zip(periods.starts, periods.ends, strict=True)]
    table.notes["drop-off times before their pick-ups, passed over"] += sum(
        seconds < 0 for seconds in lengths_s
    )
    texts = [str(seconds) if seconds > 0 else "" for seconds in lengths_s]
    table.put("duration_s", texts, table.headers["dropoff_time"])
    return periods


def _read_durations(
    table: Table, origins: list[Place], destinations: list[Place], starts: list[int], travel: Travel
) -> list[int]:
    number = table.number(0, _LONGEST_RENTAL_S)
    given_s = table.optional("duration_s", lambda text: number(_SECONDS.sub("", text)), None)
    durations_s = [math.ceil(seconds or 0) for seconds in given_s]
    driven = [index for index in table.good_rows() if given_s[index] is None]
    travel.prefetch((origins[index], destinations[index]) for index in table.good_rows())
    # Observed durations are often shorter than the model's drive, so this is no fault.
    table.notes["requests whose duration_s is shorter than the modelled drive, kept"] += sum(
        durations_s[index] < travel.drive_s(origins[index], destinations[index])
        for index in table.good_rows()
        if given_s[index] is not None
    )
    for index in driven:
        start = starts[index]
        durations_s[index] = travel.arrival(origins[index], destinations[index], start) - start
        if travel.drive_s(origins[index], destinations[index]) >= IMPOSSIBLE_S:
            _reject_undrivable(table, index, origins[index], destinations[index], travel)
    table.notes["requests with no duration_s, which last the drive"] += len(set(driven) - table.bad)
    if instant := sum(origins[index] == destinations[index] for index in set(driven) - table.bad):
        _warn_of_no_length(table, instant)
    return durations_s


def _warn_of_no_length(table: Table, count: int) -> None:
    warning = f"{count:,} requests have no duration and go nowhere, so they take no time"
    unused = sorted(table.unused_headers(), key=lambda each: not _END_LIKE.search(key_of(each)))
    if unused:
        hint = option("column", f"dropoff_time={unused[0]}")
        warning += f". If {quoted(unused[0])} says when each ends, set {hint}"
    table.warnings.append(warning)


def _reject_undrivable(
    table: Table, index: int, origin: Place, destination: Place, travel: Travel
) -> None:
    end, reason = "origin", travel.place_fault(origin)
    if reason is None:
        end, reason = "destination", travel.place_fault(destination) or "cannot be reached by road"
    table.reject(index, place_name(table, end), f"{reason}, so the request needs a duration_s")
