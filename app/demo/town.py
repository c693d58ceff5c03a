"""A made-up town, for the demo and for benchmarks. Its figures describe no real place."""

import math
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta, tzinfo
from random import Random
from typing import NamedTuple

from app.domain.places import EARTH_RADIUS_M, Place, great_circle_m
from app.domain.times import HOUR_S, MINUTE_S
from app.domain.trips import Household, Trip

TOWN_CENTRE = Place(39.8, -89.65)

_NEIGHBOURHOOD_HOUSEHOLDS = 40
_NEIGHBOURHOOD_SPACING_M = 2200
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
# Slower than the default drive times, so that every trip fits its window under them.
_ALLOWED_S_PER_M = 0.18
_FLEX_S = 10 * MINUTE_S


class _Neighbourhood(NamedTuple):
    centre: Place
    school: Place
    shops: Place
    workplaces: tuple[Place, ...]


class _Outing(NamedTuple):
    """A visit somewhere, which makes a trip there and a trip home. Its hours are local."""

    purpose: str
    place: Place
    arrive_h: float
    leave_h: float
    essential: bool
    passengers: int = 1


class _Person(NamedTuple):
    id: str
    household: Household
    neighbourhood: _Neighbourhood
    routine: _Outing | None
    is_adult: bool


def generate_town(
    households: int, first_day: date, zone: tzinfo, seed: int = 0, days: int = 1
) -> tuple[list[Household], list[Trip]]:
    """Generate a town's households and their trips, always the same for the same seed.

    Every day is a working day, and asking for more days changes neither the households nor the
    earlier days. Neighbourhoods spiral out from the centre, so a larger town covers more ground at
    the same density.
    """
    rng = Random(seed)
    neighbourhoods = [
        _neighbourhood(index, rng)
        for index in range(math.ceil(households / _NEIGHBOURHOOD_HOUSEHOLDS))
    ]
    families = [
        _family(f"h{index + 1}", neighbourhoods[index // _NEIGHBOURHOOD_HOUSEHOLDS], rng)
        for index in range(households)
    ]
    trips: list[Trip] = []
    for offset in range(days):
        midnight = datetime.combine(first_day + timedelta(days=offset), time(), zone)
        for family in families:
            for person in family:
                trips += _day_of(person, midnight, len(trips) + 1, rng)
    return [family[0].household for family in families], trips


def _moved(place: Place, distance_m: float, bearing: float) -> Place:
    degrees = math.degrees(distance_m / EARTH_RADIUS_M)
    return Place(
        round(place.lat + degrees * math.cos(bearing), 5),
        round(place.lon + degrees * math.sin(bearing) / math.cos(math.radians(place.lat)), 5),
    )


def _near(place: Place, typical_m: float, rng: Random) -> Place:
    return _moved(place, rng.weibullvariate(typical_m, 2), rng.uniform(0, math.tau))


def _neighbourhood(index: int, rng: Random) -> _Neighbourhood:
    from_centre_m = _NEIGHBOURHOOD_SPACING_M * math.sqrt((index + 0.5) / math.pi)
    centre = _near(_moved(TOWN_CENTRE, from_centre_m, index * _GOLDEN_ANGLE), 300, rng)
    return _Neighbourhood(
        centre,
        school=_near(centre, 1800, rng),
        shops=_near(centre, 2200, rng),
        workplaces=tuple(_near(centre, 7000, rng) for _ in range(8)),
    )


def _family(household_id: str, neighbourhood: _Neighbourhood, rng: Random) -> list[_Person]:
    adults = rng.choices((1, 2, 3), (30, 62, 8))[0]
    children = rng.choices((0, 1, 2), (62, 21, 17))[0]
    household = Household(
        id=household_id,
        home=_near(neighbourhood.centre, 450, rng),
        members=adults + children,
        vehicles_owned=sum(rng.random() < 0.88 for _ in range(adults)),
    )
    routines = [_job(neighbourhood, rng) for _ in range(adults)]
    if children:
        # Brothers and sisters travel as one party.
        routines.append(
            _Outing(
                purpose="school",
                place=neighbourhood.school,
                arrive_h=8.25,
                leave_h=15.25,
                essential=True,
                passengers=children,
            )
        )
    return [
        _Person(
            id=f"{household_id}-{index + 1}",
            household=household,
            neighbourhood=neighbourhood,
            routine=routine,
            is_adult=index < adults,
        )
        for index, routine in enumerate(routines)
    ]


def _job(neighbourhood: _Neighbourhood, rng: Random) -> _Outing | None:
    if rng.random() > 0.7:
        return None
    arrive_h = round(4 * rng.triangular(6, 10.5, 8)) / 4
    hours = rng.choice((4.5, 6, 8, 8, 8.5, 8.5, 9))
    return _Outing(
        purpose="work",
        place=rng.choice(neighbourhood.workplaces),
        arrive_h=arrive_h,
        leave_h=arrive_h + hours,
        essential=True,
    )


def _errand(person: _Person, rng: Random) -> _Outing:
    arrive_h = rng.uniform(person.routine.leave_h + 1 if person.routine else 9, 21)
    if rng.random() < 0.6:
        return _Outing(
            purpose="shopping",
            place=person.neighbourhood.shops,
            arrive_h=arrive_h,
            leave_h=arrive_h + 0.75,
            essential=False,
        )
    place = _near(person.household.home, 4000, rng)
    return _Outing(
        purpose="leisure",
        place=place,
        arrive_h=arrive_h,
        leave_h=arrive_h + 1.5,
        essential=False,
        passengers=rng.choice((1, 1, 2)),
    )


def _day_of(person: _Person, midnight: datetime, number: int, rng: Random) -> list[Trip]:
    outings = [person.routine] if person.routine else []
    if person.is_adult and rng.random() < (0.3 if person.routine else 0.7):
        outings.append(_errand(person, rng))
    trips: list[Trip] = []
    for outing in outings:
        there, back = _there_and_back(person, outing, midnight, number + len(trips))
        if not trips or trips[-1].latest_arrival <= there.earliest_departure:
            trips += (there, back)
    return trips


def _there_and_back(
    person: _Person, outing: _Outing, midnight: datetime, number: int
) -> Iterator[Trip]:
    home = person.household.home
    drive_min = math.ceil(great_circle_m(home, outing.place) * _ALLOWED_S_PER_M / MINUTE_S)
    window_s = drive_min * MINUTE_S + 2 * _FLEX_S
    legs = (
        (outing.purpose, home, outing.place, _clock(midnight, outing.arrive_h) - window_s),
        ("home", outing.place, home, _clock(midnight, outing.leave_h)),
    )
    for index, (purpose, origin, destination, earliest_departure) in enumerate(legs):
        yield Trip(
            id=f"t{number + index}",
            household_id=person.household.id,
            origin=origin,
            destination=destination,
            earliest_departure=earliest_departure,
            latest_arrival=earliest_departure + window_s,
            person_id=person.id,
            purpose=purpose,
            passengers=outing.passengers,
            essential=outing.essential,
        )


def _clock(midnight: datetime, hour: float) -> int:
    return int((midnight + timedelta(minutes=round(hour * HOUR_S / MINUTE_S))).timestamp())
