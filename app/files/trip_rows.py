"""The columns of a trips file, other than its times, and the trips that they make."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial

from app.domain.places import Place, great_circle_m
from app.domain.times import DAY_S
from app.domain.trips import Recurrence, Trip
from app.files.parsing.answers import by_code, code_of
from app.files.parsing.area import check_area
from app.files.parsing.columns import MAX_COUNT
from app.files.parsing.datetimes import calendar_day
from app.files.parsing.locations import NOWHERE, read_places
from app.files.parsing.table import Table
from app.files.parsing.time_columns import Periods
from app.files.parsing.values import identifier, plain_text, words, yes_or_no
from app.files.purposes import Purposes
from app.files.source import quoted
from app.files.survey.trip_ids import made_up_ids

_AT_HOME_M = 200
_LONGEST_RIDE_S = 30 * DAY_S
_MAX_EXCEPT_DATES = 1000


class TripRows:
    """The parsed columns of a trips file, all except the times."""

    def __init__(self, table: Table, homes: Mapping[str, Place], is_diary: bool) -> None:
        self.table = table
        self.ids = table.ids("trip_id") if table.has("trip_id") else []
        self.households = table.required("household_id", _KnownHousehold(homes), "")
        self.homes = [homes.get(household, NOWHERE) for household in self.households]
        self.origins = read_places(table, "origin")
        self.destinations = read_places(table, "destination")
        for end, places in (("origin", self.origins), ("destination", self.destinations)):
            check_area(table, end, places, self.homes, "the household's home")
        # Where the vehicle sets the rider down, which differs for a trip inside one zone.
        self.drop_offs = list(self.destinations)
        # An operator's file of time windows has no codes, so a -1 or a 99 there is a slip.
        answers = table.answers if is_diary else table.optional
        self.persons = answers("person_id", identifier, None)
        self.purpose_texts = answers("purpose", _purpose, None)
        self.purposes = Purposes(self.purpose_texts, table.options)
        if is_diary:
            self.parties = table.counted_answers("passengers", 1, MAX_COUNT, None)
        else:
            self.parties = table.optional("passengers", table.count(1, MAX_COUNT), None)
        coded = partial(table.answers, own_codes=table.options.no_answer) if is_diary else answers
        self.stated_essential = coded("essential", yes_or_no, None)
        self.shareable = coded("shareable", yes_or_no, True)
        self.recurrences = _read_recurrences(table)
        self.needs = table.optional("needs", words, frozenset[str]())
        self.max_rides_s = table.optional("max_ride_s", table.count(1, _LONGEST_RIDE_S), None)

    def leg(self, index: int) -> tuple[Place, Place]:
        """Return a row's origin and destination."""
        return self.origins[index], self.drop_offs[index]

    def goes_home(self, index: int) -> bool:
        """Return whether a row's trip goes home, by its purpose or by where it ends."""
        if self.purpose_texts[index] and self.purposes.is_home(index):
            return True
        return great_circle_m(self.destinations[index], self.homes[index]) <= _AT_HOME_M

    def people(self, starts: Sequence[int], ends: Sequence[int]) -> list[list[int]]:
        """Group the rows by person, in order of time. A trip with no person is its own group."""
        people = []
        for rows in self._travellers(starts, ends):
            people += [rows] if self.persons[rows[0]] else [[index] for index in rows]
        return people

    def trips(self, periods: Periods, starts: Sequence[int], ends: Sequence[int]) -> list[Trip]:
        """Return a Trip for every row, with these time windows."""
        essential = self._essential(starts, ends)
        if not self.table.has("trip_id"):
            self.ids = made_up_ids(self.households, self.persons, periods.starts)
            self.table.notes["trips with no id, named by household, person and time"] = len(starts)
        departures = periods.inside("preferred_departure", starts, ends)
        arrivals = periods.inside("preferred_arrival", starts, ends)
        trips = [
            Trip(
                id=self.ids[index],
                household_id=self.households[index],
                origin=self.origins[index],
                destination=self.drop_offs[index],
                earliest_departure=starts[index],
                latest_arrival=ends[index],
                person_id=self.persons[index],
                purpose=self.purpose_texts[index],
                passengers=self.parties[index] or 1,
                essential=essential[index],
                shareable=self.shareable[index],
                recurrence=self.recurrences[index],
                needs=self.needs[index],
                preferred_departure=departures[index],
                preferred_arrival=arrivals[index],
                max_ride_s=self.max_rides_s[index],
            )
            for index in range(len(self.table))
        ]
        _check_recurrences(self.table, trips)
        return trips

    def _essential(self, starts: Sequence[int], ends: Sequence[int]) -> list[bool]:
        stated = self.stated_essential
        if None not in stated or not any(self.purpose_texts):
            return [value is not False for value in stated]
        unstated = [index for index in self.table.good_rows() if stated[index] is None]
        self.table.notes += self.purposes.notes(unstated)
        if not self.purposes.are_unexplained_codes():
            self.table.warnings += self.purposes.warnings(unstated, self.goes_home)
        travellers = self._travellers(starts, ends)
        return self.purposes.essential(stated, travellers, self.origins, self.destinations)

    def _travellers(self, starts: Sequence[int], ends: Sequence[int]) -> list[list[int]]:
        """Group the rows by person, in order of time.

        A household's trips that name no person form one group.
        """
        groups = defaultdict(list)
        for index in self.table.good_rows():
            groups[self.households[index], self.persons[index]].append(index)
        for rows in groups.values():
            rows.sort(key=lambda index: (starts[index], ends[index]))
        return list(groups.values())


class _KnownHousehold:
    """A parser that accepts only known households' ids, and points out near misses."""

    def __init__(self, homes: Mapping[str, Place]) -> None:
        self._homes = homes
        self._lookalikes: dict[str, str] = {}
        self._numbers: dict[str, str] = {}

    def __call__(self, text: str) -> str:
        household = identifier(text)
        if household in self._homes:
            return household
        self._numbers = self._numbers or by_code(self._homes)
        known = self._numbers.get(code_of(household))
        # pandas writes 7 as 7.0, and R writes 100000 as 1e+05. Leading zeros may mean something.
        if known and not (known.isdecimal() and household.isdecimal()):
            return known
        self._lookalikes = self._lookalikes or {_loosely(id_): id_ for id_ in self._homes}
        if similar := self._lookalikes.get(_loosely(household)):
            raise ValueError(
                f"is an unknown household, though {quoted(similar)} is known: "
                "letter case and leading zeros count"
            )
        raise ValueError("is an unknown household: it is not among those read, or was skipped")


def _loosely(id_: str) -> str:
    return id_.casefold().lstrip("0").removesuffix(".0")


def _purpose(text: str) -> str:
    return plain_text(" ".join(text.lower().split()))


def _read_recurrences(table: Table) -> list[Recurrence | None]:
    rules = table.optional("rrule", plain_text, None)
    parser = partial(_except_dates, day_first=table.options.day_first)
    exceptions = table.optional("except_dates", parser, ())
    for index, (rule, dates) in enumerate(zip(rules, exceptions, strict=True)):
        if dates and not rule:
            table.reject(index, "except_dates", "has no rrule to make exceptions to")
    return [
        Recurrence(rule=rule, except_dates=dates) if rule else None
        for rule, dates in zip(rules, exceptions, strict=True)
    ]


def _except_dates(text: str, day_first: bool | None) -> tuple[str, ...]:
    parts = re.findall(r"[^\s,;|\[\]\"']+", text)
    if len(parts) > _MAX_EXCEPT_DATES:
        raise ValueError(f"has more than {_MAX_EXCEPT_DATES} dates")
    return tuple(sorted({calendar_day(part, day_first).isoformat() for part in parts}))


def _check_recurrences(table: Table, trips: Sequence[Trip]) -> None:
    for index, trip in enumerate(trips):
        if trip.recurrence and index not in table.bad:
            from app.domain.recurrence.occurrences import check_recurrence

            try:
                check_recurrence(trip, table.options.timezone)
            except ValueError as error:
                table.reject(index, "rrule", str(error))
