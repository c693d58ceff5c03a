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


def _incidental(name: str, aliases: str = "", *, numeric: bool = False) -> Column:
    return replace(_optional(name, aliases, numeric=numeric), is_incidental=True)


def _counts_of(nouns: str) -> str:
    forms = ("number_of_{}", "no_of_{}", "num_{}", "n_{}")
    return " ".join(form.format(noun) for form in forms for noun in nouns.split())


def _telling(column: Column) -> Column:
    return replace(column, is_telling=True)


_HOUSEHOLD = "hh_id household hh house_id hid household_no household_number hh_no sampno"
_PERSON = "person pid per_id member_id person_no person_number pers_id individual_id pernum perno"
_TRIP = "trip_no trip_number trip_num tdtrpnum"
_MEMBERS = "household_size hh_size size persons people residents"
_VEHICLES = (
    "vehicles cars cars_owned hh_vehicles hh_veh_cnt autos vehicle_count car_count auto_ownership "
    "hh_veh total_vehs"
)
_WEIGHT = "hh_weight household_weight hh_wt hh_wgt wthhfin expansion_factor sample_weight"
_EARLIEST = "earliest earliest_depart earliest_start earliest_pickup window_start not_before"
_LATEST = "latest latest_arrive latest_end latest_dropoff window_end not_after"
_DEPARTURE = "departure depart_time departure_time dep_time"
_DEPART = f"{_DEPARTURE} dep start_time start"
_ARRIVE = "arrival arrive_time arrival_time arr_time arr end_time end"
_PURPOSE = (
    "trip_purpose destination_purpose dest_purpose d_purpose activity end_activity_type "
    "following_purpose destpurp1"
)
_MODE = "main_mode trip_mode travel_mode transport_mode mode_of_travel link_mode mode_1 mode_type"
_PARTY = "passenger_count pax party_size party riders"
_NEEDS = replace(_incidental("needs"), takes_list=True)
_HOUSEHOLD_OR_PERSON = _telling(replace(_column("household_id", _HOUSEHOLD), unless="person_id"))
_ENDS = (
    *place_columns("origin", zone_aliases=("origin",)),
    *place_columns("destination", zone_aliases=("destination",)),
)

HOUSEHOLDS = (
    replace(_HOUSEHOLD_OR_PERSON, aliases=(*_HOUSEHOLD_OR_PERSON.aliases, "id")),
    *place_columns(),
    _optional("members", f"{_MEMBERS} {_counts_of('members persons people')}", numeric=True),
    _optional("vehicles_owned", f"{_VEHICLES} {_counts_of('vehicles cars')}", numeric=True),
    _optional("cluster_id", "cluster"),
    _incidental("weight", _WEIGHT, numeric=True),
    _incidental("email", "e_mail mail email_address e_mail_address emails contact_email"),
    _incidental("name", "full_name contact_name person_name names"),
    # Each shows that a household may have several rows.
    replace(_incidental("person_id", "person pid per_id member_id pers_id"), is_clue=True),
    replace(_incidental("trip_id", _TRIP), is_clue=True),
    replace(_incidental("depart", f"{_DEPARTURE} earliest_departure"), is_clue=True),
)
HOMES_IN_TRIPS = (
    _HOUSEHOLD_OR_PERSON,
    _column("person_id", _PERSON),
    *_ENDS,
    _column("origin_purpose", "start_activity_type preceding_purpose o_purpose origpurp1"),
    _column("purpose", _PURPOSE),
)
TRIPS = (
    _telling(_optional("trip_id", f"trip tid id {_TRIP}")),
    _HOUSEHOLD_OR_PERSON,
    *_ENDS,
    replace(_column("earliest_departure", _EARLIEST), unless="depart"),
    replace(_column("latest_arrival", _LATEST), unless="depart"),
    _optional(
        "depart", f"{_DEPART} depart_time_hhmm strttime startime trip_start depart_hour started_at"
    ),
    _optional(
        "arrive", f"{_ARRIVE} arrival_time_hhmm trip_end arrive_hour arrival_hour finished_at"
    ),
    _incidental("depart_minute", "departure_minute"),
    _incidental("arrive_minute", "arrival_minute"),
    _incidental("travel_time", "trav_time duration trip_duration trip_time"),
    _incidental("travel_time_s", "duration_s duration_sec duration_seconds", numeric=True),
    _incidental("travel_time_min", "travel_minutes duration_min duration_minutes", numeric=True),
    DATE_COLUMN,
    _incidental("day", "day_num day_no day_number travel_day trav_day survey_day diary_day"),
    _optional("person_id", _PERSON),
    _optional("purpose", _PURPOSE),
    _incidental("mode", f"{_MODE} trptrans longest_distance_mode"),
    _incidental("driver", "is_driver drvr_flg driver_or_passenger"),
    _optional("passengers", f"{_PARTY} travelers_total num_travelers numontrp", numeric=True),
    _optional("essential", "is_essential"),
    _optional("shareable", "sharable is_shareable"),
    _optional("rrule", "recurrence recurrence_rule"),
    Column("except_dates", ("exdate", "exdates"), required=False, takes_list=True),
    _NEEDS,
    _incidental("preferred_departure"),
    _incidental("preferred_arrival"),
    _incidental("max_ride_s", "max_ride_sec max_ride_seconds", numeric=True),
)
_START = _column("earliest_departure", f"{_EARLIEST} {_DEPART} depart from")
_END = _column("latest_arrival", f"{_LATEST} {_ARRIVE} arrive until to")
WINDOWS = (
    _column("vehicle_id", "vehicle veh_id car_id car"),
    *place_columns("origin"),
    *place_columns("destination"),
    _START,
    _END,
    DATE_COLUMN,
)
REQUESTS = (
    _telling(_optional("request_id", "request req_id rental_id booking_id id trip_id")),
    *place_columns("origin", zone_aliases=("pu_location_id",)),
    *place_columns("destination", required=False, zone_aliases=("do_location_id",)),
    replace(_START, unless="pickup_time"),
    replace(_END, required=False),
    _incidental(
        "pickup_time",
        "pickup_datetime tpep_pickup_datetime lpep_pickup_datetime trip_start_timestamp "
        "request_time request_datetime rq_time time",
    ),
    _incidental("dropoff_time", "dropoff_datetime tpep_dropoff_datetime lpep_dropoff_datetime"),
    DATE_COLUMN,
    _optional(
        "duration_s", "duration_sec duration_secs duration_seconds trip_seconds", numeric=True
    ),
    # Known only to be refused: passing it over would make every rental last just the drive.
    _optional("duration", "duration_min duration_mins duration_minutes duration_h duration_hours"),
    _optional("passengers", _PARTY, numeric=True),
    _optional("flexible", "is_flexible"),
    _incidental("distance_km", numeric=True),
    _NEEDS,
)
VEHICLES = (
    _column("vehicle_id", "vehicle veh_id car_id car id"),
    _column("cluster_id", "cluster"),
    _optional("seats", f"capacity {_counts_of('seats')}", numeric=True),
    Column("features", ("equipment",), required=False, takes_list=True),
    _optional("label", "name"),
    _optional("battery_kwh", "battery_capacity_kwh usable_battery_kwh", numeric=True),
    _optional("kwh_per_km", "consumption_kwh_per_km", numeric=True),
    _optional("charge_kw", "charging_kw max_charge_kw", numeric=True),
)
CHARGERS = (
    _column("charger_id", "charger station_id id"),
    *place_columns(),
    _column("kw", "power_kw max_power_kw charge_kw", numeric=True),
    _optional("plugs", f"sockets connectors {_counts_of('plugs')}", numeric=True),
    _optional("cluster_id", "cluster"),
)
_AMOUNTS = (
    replace(_column("amount", "sum betrag montant importe", numeric=True), unless="amount_minor"),
    _optional("amount_minor", "amount_cents cents", numeric=True),
    _optional("date", "day paid_on booking_date transaction_date buchungstag datum fecha"),
    _optional("currency"),
)
# The first column of each is a row's own id.
PAYMENTS = (
    _optional("payment_id", "transaction_id id"),
    *_AMOUNTS,
    _optional("reference", "payment_reference remittance_information verwendungszweck"),
    _optional("description", "details memo message narrative text"),
    _optional("invoice_id", "invoice invoice_number"),
    _optional("renter_id"),
    _optional("household_id"),
)
EXPENSES = (
    _optional("expense_id", "receipt_id id"),
    *_AMOUNTS,
    _optional("cluster_id", "cluster"),
    _optional("vehicle_id", "vehicle plate"),
    _optional("description", "details memo reason text"),
)
_NAMES = {column.name for column in (*HOUSEHOLDS, *TRIPS, *WINDOWS, *REQUESTS, *VEHICLES)}
# The headers that say that a request's time is the start of a time window.
WINDOW_STARTS = ("earliest_departure", *_EARLIEST.split())
_NAMES |= {"zone_id", "origin_purpose", "duration_min", "distance_m"}
_NAMES |= {column.name for column in (*CHARGERS, *PAYMENTS, *EXPENSES)}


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
