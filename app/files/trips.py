"""Reading the trips file, which has either time windows or a diary's reported times."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import starmap

from app.domain.errors import Fault, InputError
from app.domain.places import Place
from app.domain.travel import IMPOSSIBLE_S, Travel
from app.domain.trips import Trip
from app.domain.zones import Zones
from app.files.diary import Diary
from app.files.options import ReadOptions, option
from app.files.parsing.columns import TRIPS, open_table
from app.files.parsing.datetimes import Clock
from app.files.parsing.locations import read_centroids
from app.files.parsing.table import Read, Table, collector_paused
from app.files.parsing.time_columns import Periods, read_windows_of
from app.files.parsing.values import tidy
from app.files.purposes import Purposes
from app.files.source import Source, listed
from app.files.survey import days, layouts, sense
from app.files.survey.guesses import warn_of_unread
from app.files.survey.joint_rides import Report, joint_rides, merged
from app.files.survey.modes import keep_modes, read_drivers
from app.files.survey.trip_ids import qualify_trip_numbers
from app.files.trip_rows import TripRows

INSIDE_A_ZONE = (
    "trips inside one zone, which take their reported time or half the drive to the next"
)
MERGED = "reports of a ride that another member also reported, merged into one trip"


@collector_paused()
def read_trips(
    source: Source,
    options: ReadOptions,
    homes: Mapping[str, Place],
    travel: Travel,
    household_of: Mapping[str, str] | None = None,
) -> Read[Trip]:
    """Read a trips file, turning a diary's reported times into time windows.

    `homes` holds the home of every household that a trip may name. If the file names persons
    alone, `household_of` gives their households, or else each is a household.
    """
    table = open_table(source, TRIPS, options)
    is_diary = bool(len(table)) and not all(
        map(table.has, ("earliest_departure", "latest_arrival"))
    )
    _rewrite(table, is_diary, household_of or {})
    rows = TripRows(table, homes, is_diary)
    drivers = read_drivers(table)
    travellers = list(zip(rows.households, rows.persons, strict=True))
    shifts = partial(days.shifts_to_one_day, table, travellers) if options.one_day else None
    diary = Diary(table, shifts) if is_diary else None
    if diary:
        periods, trips = diary.periods, _diary_trips(diary, rows, travel)
    else:
        periods = read_windows_of(table, shifts)
        trips = rows.trips(periods, periods.starts, periods.ends)
    table.check()
    has_parties = is_diary and table.has("passengers")
    reports = [
        Report(
            index,
            trips[index],
            periods.starts[index],
            periods.ends[index],
            drivers[index],
            lacks_party=has_parties and rows.parties[index] is None,
        )
        for index in table.good_rows()
    ]
    _warn(table, rows, periods, reports, is_diary)
    passed_over = _merge_rides(table, reports, trips, travel, is_diary)
    read = table.finish(trips, without=passed_over)
    return _with_reported_times(read, diary, reports, passed_over) if diary else read


def _rewrite(table: Table, is_diary: bool, household_of: Mapping[str, str]) -> None:
    """Bring a survey's table into the usual layout, with only the rows of the wanted modes."""
    if table.has("person_id") and not table.has("household_id"):
        households = [household_of.get(tidy(each), each) for each in table.texts("person_id")]
        table.put("household_id", households, table.headers["person_id"])
    qualify_trip_numbers(table)
    days.date_the_days(table)
    if is_diary:
        layouts.join_hours_and_minutes(table)
        layouts.read_activitysim_periods(table)
    if len(table):
        # A listed purpose is no slip if only trips by other modes have it.
        purposes = [tidy(text) for text in table.texts("purpose")]
        table.warnings += Purposes(purposes, table.options).unmatched()
    keep_modes(table)


def _diary_trips(diary: Diary, rows: TripRows, travel: Travel) -> list[Trip]:
    # Drive times may cost calls to a server, so a file that will be refused stops here.
    rows.table.check()
    for person in rows.people(diary.departures, diary.arrivals):
        diary.close_days(person, rows.goes_home)
    _time_trips_inside_zones(diary, rows, travel)
    people = rows.people(diary.departures, diary.arrivals)
    trips = rows.trips(diary.periods, *diary.windows(people, rows.leg, travel))
    return list(starmap(diary.preferring_reported, enumerate(trips)))


def _time_trips_inside_zones(diary: Diary, rows: TripRows, travel: Travel) -> None:
    table = rows.table
    if not (table.options.zones and table.has("destination_zone")):
        return
    zones = Zones(read_centroids(table.options.zones, table.options).values())
    for index in table.good_rows():
        centre = rows.origins[index]
        if centre == rows.destinations[index] and zones.is_centre(centre):
            seconds = diary.reported_s(index)
            if seconds <= 0:
                seconds = travel.drive_s(centre, zones.neighbour(centre)) % IMPOSSIBLE_S // 2
            rows.drop_offs[index] = zones.inner_place(centre, seconds)
            table.notes[INSIDE_A_ZONE] += 1


def _warn(
    table: Table, rows: TripRows, periods: Periods, reports: Sequence[Report], is_diary: bool
) -> None:
    """Add the warnings about the file as a whole, and refuse purposes that are all codes."""
    names = ["mode", "passengers", "person_id", "driver"] if is_diary else ["mode"]
    if not table.has("essential"):
        names.append("purpose")
    if not (table.has("date") or table.options.one_day) and Clock in map(
        type, periods.written_starts
    ):
        names += ["date", "day"]
    warn_of_unread(table, names)
    if is_diary:
        table.warnings += sense.odd_in_diary(reports, table.zone)
    elif table.has("date"):
        table.warnings += sense.odd_days(reports, table.zone)
    decided = any(stated is not None for stated in rows.stated_essential)
    if reports and not decided and rows.purposes.are_unexplained_codes():
        message = (
            f"the purposes are codes ({listed(rows.purposes.unknown(table.good_rows()))}), so no "
            f"trip would be essential: list those that are with "
            f"{option('essential-purposes', '1,2')}, and the one for going home with --home-purpose"
        )
        warnings = (Fault(f"warning: {each}", table.file) for each in table.warnings)
        raise InputError([Fault(message, table.file, field=table.headers["purpose"]), *warnings])


def _merge_rides(
    table: Table, reports: Sequence[Report], trips: list[Trip], travel: Travel, is_diary: bool
) -> set[int]:
    """Make one trip of each ride that several members report, and return the others' rows."""
    wanted = table.options.merge_rides
    has_roles = any(report.drove is False for report in reports)
    if wanted is False or not (wanted or is_diary or has_roles):
        return set()
    passed_over: set[int] = set()
    for ride in joint_rides(reports, need_evidence=not wanted):
        trips[ride[0].position] = merged(ride, travel)
        passed_over.update(report.position for report in ride[1:])
    table.notes[MERGED] += len(passed_over)
    if not wanted:
        named = [report for report in reports if report.trip.person_id]
        note = "trips with the places and times of another member's, kept apart; see --merge-rides"
        alike = sum(len(ride) - 1 for ride in joint_rides(named, need_evidence=False))
        table.notes[note] += max(0, alike - sum(each.position in passed_over for each in named))
    return passed_over


def _with_reported_times(
    read: Read[Trip], diary: Diary, reports: Sequence[Report], passed_over: set[int]
) -> Read[Trip]:
    reported: dict[str, tuple[int, int | None]] = {}
    for index, trip, departure, arrival, *_ in reports:
        if index not in passed_over:
            is_timed = diary.has_arrival(index) and arrival >= departure
            reported[trip.id] = departure, arrival if is_timed else None
    return replace(read, reported=reported)
