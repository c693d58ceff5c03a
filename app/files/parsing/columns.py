"""The columns of each kind of file, and the other headers that people give them."""

from collections.abc import Sequence
from dataclasses import replace

from app.domain.errors import Fault, InputError
from app.files.formats.header import Column
from app.files.options import ReadOptions
from app.files.parsing.locations import place_columns
from app.files.parsing.table import Table, read_table
from app.files.parsing.time_columns import DATE_COLUMN
from app.files.source import Source, quoted

# No household or vehicle holds more, so a larger count is a slip or a code for "no answer".
MAX_COUNT = 1000


def _column(name: str, aliases: str = "", *, numeric: bool = False) -> Column:
    return Column(name, tuple(aliases.split()), numeric=numeric)


def _optional(name: str, aliases: str = "", *, numeric: bool = False) -> Column:
    return replace(_column(name, aliases, numeric=numeric), required=False)


def _counts_of(nouns: str) -> str:
    forms = ("number_of_{}", "no_of_{}", "num_{}", "n_{}")
    return " ".join(form.format(noun) for form in forms for noun in nouns.split())


_HOUSEHOLD = "hh_id household hh house_id hid household_no household_number hh_no"
_MEMBERS = "household_size hh_size size persons people residents"
_VEHICLES = "vehicles cars cars_owned hh_vehicles hh_veh_cnt autos vehicle_count car_count"
_EARLIEST = "earliest earliest_depart earliest_start earliest_pickup window_start not_before"
_LATEST = "latest latest_arrive latest_end latest_dropoff window_end not_after"
_DEPART = "departure depart_time departure_time dep_time dep start_time start"
_ARRIVE = "arrival arrive_time arrival_time arr_time arr end_time end"
_PASSENGERS = _optional("passengers", "passenger_count pax party_size party riders", numeric=True)
_NEEDS = Column("needs", required=False, takes_list=True)

HOUSEHOLDS = (
    _column("household_id", f"{_HOUSEHOLD} id"),
    *place_columns(),
    _optional("members", f"{_MEMBERS} {_counts_of('members persons people')}", numeric=True),
    _optional("vehicles_owned", f"{_VEHICLES} {_counts_of('vehicles cars')}", numeric=True),
    _optional("cluster_id", "cluster"),
    _optional("weight", "hh_weight household_weight expansion_factor", numeric=True),
)
TRIPS = (
    _column("trip_id", "trip tid id trip_no trip_number"),
    _column("household_id", _HOUSEHOLD),
    *place_columns("origin"),
    *place_columns("destination"),
    replace(_column("earliest_departure", _EARLIEST), unless="depart"),
    replace(_column("latest_arrival", _LATEST), unless="arrive"),
    _optional("depart", _DEPART),
    _optional("arrive", _ARRIVE),
    DATE_COLUMN,
    _optional("person_id", "person pid per_id member_id person_no person_number"),
    _optional("purpose", "trip_purpose destination_purpose dest_purpose d_purpose activity"),
    _PASSENGERS,
    _optional("essential", "is_essential"),
    _optional("shareable", "sharable is_shareable"),
    _optional("rrule", "recurrence recurrence_rule"),
    Column("except_dates", ("exdate", "exdates"), required=False, takes_list=True),
    _NEEDS,
    _optional("preferred_departure"),
    _optional("preferred_arrival"),
    _optional("max_ride_s", "max_ride_sec max_ride_seconds", numeric=True),
)
_PERIOD = (
    _column("earliest_departure", f"{_EARLIEST} {_DEPART} depart from"),
    _column("latest_arrival", f"{_LATEST} {_ARRIVE} arrive until to"),
    DATE_COLUMN,
)
WINDOWS = (
    _column("vehicle_id", "vehicle veh_id car_id car"),
    *place_columns("origin"),
    *place_columns("destination"),
    *_PERIOD,
)
REQUESTS = (
    _column("request_id", "request req_id rental_id booking_id id"),
    *place_columns("origin"),
    *place_columns("destination", required=False),
    *_PERIOD,
    _optional("duration_s", "duration_sec duration_secs duration_seconds", numeric=True),
    # Known only to be refused: passing it over would make every rental last just the drive.
    _optional("duration", "duration_min duration_mins duration_minutes duration_h duration_hours"),
    _PASSENGERS,
    _optional("flexible", "is_flexible"),
    _NEEDS,
)
VEHICLES = (
    _column("vehicle_id", "vehicle veh_id car_id car id"),
    _column("cluster_id", "cluster"),
    _optional("seats", f"capacity {_counts_of('seats')}", numeric=True),
    Column("features", ("equipment",), required=False, takes_list=True),
    _optional("label", "name"),
)
_NAMES = {column.name for column in (*HOUSEHOLDS, *TRIPS, *WINDOWS, *REQUESTS, *VEHICLES)}
_NAMES |= {"zone_id"}


def open_table(source: Source, columns: Sequence[Column], options: ReadOptions) -> Table:
    """Read a file as a Table, after checking that every `--column` names a known column."""
    faults = [
        Fault(
            f"no file has a column {quoted(name)}: write NAME=HEADER, as in lat=y", field="column"
        )
        for name, _ in options.columns
        if name not in _NAMES
    ]
    if faults:
        raise InputError(faults)
    return read_table(source, columns, options)
