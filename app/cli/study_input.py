"""Building a survey from the files and flags of `cofleet study`."""

from collections import Counter
from dataclasses import replace
from datetime import UTC, date
from pathlib import Path
from typing import NamedTuple

from app.cli.planning import TownFiles, read_town, with_occurrences
from app.demo.town import generate_town
from app.domain.errors import Fault, InputError
from app.domain.travel import TimedRide, Travel
from app.domain.trips import Household, Trip
from app.files.inputs import Read, ReadOptions, read_trips
from app.files.options import for_commands
from app.files.source import Upload, load, quoted
from app.settings import Settings
from app.study.drive_times import compare_drive_times
from app.study.fit import fit_diary
from app.study.survey import Provenance, Survey
from app.travel.choose import travel_for
from app.travel.slowed import slowed

_DEMO_HOUSEHOLDS = 400
_DEMO_DAY = date(2030, 4, 10)
_NO_DIARY = Fault("needs a diary, which says how long trips took", field="--fit-speed")


class StudyInput(NamedTuple):
    """A survey, the same with the drive times that its diary reports, and how both were read."""

    survey: Survey
    fitted: Survey | None
    provenance: Provenance


def demo_survey(settings: Settings, fit_speed: bool) -> StudyInput:
    """Return a survey of the generated town. It has no diary, so `fit_speed` is refused."""
    if fit_speed:
        raise InputError([_NO_DIARY])
    households, trips = generate_town(_DEMO_HOUSEHOLDS, _DEMO_DAY, settings.timezone or UTC)
    survey = Survey(
        households=households, trips=trips, travel=travel_for(settings), settings=settings
    )
    return StudyInput(survey, None, Provenance(zone=settings.timezone))


def read_survey(
    households_file: Path,
    trips_file: Path,
    options: ReadOptions,
    settings: Settings,
    days: int | None,
    fit_speed: bool | None,
) -> StudyInput:
    """Read a survey from its files, and fit the drive times to it if it is a diary.

    With `fit_speed` True the fit replaces the settings' drive times, and with False none is made.
    """
    travel = travel_for(settings, options)
    # It may be read twice, which a pipe cannot be.
    trips_upload = load(trips_file)
    town = read_town(households_file, trips_upload, options, travel)
    survey = _survey(town, travel, settings, days)
    rides = _rides(town.trips)
    provenance = replace(_provenance(town, options), drive_times=compare_drive_times(rides, travel))
    fit = None if fit_speed is False else fit_diary(rides, settings, travel)
    if fit is None:
        if fit_speed:
            raise InputError([_NO_DIARY])
        return StudyInput(survey, None, provenance)

    if settings.has_straight_drives:
        travel = travel_for(fit.settings, options)
    else:
        travel = slowed(travel, fit.slowdown)
    town = town._replace(trips=_read_again(town, trips_upload, options, travel))
    fitted = replace(_survey(town, travel, fit.settings, days), is_fitted=True)
    comparison = compare_drive_times(rides, travel)
    provenance = replace(provenance, fit=fit, fitted_drive_times=comparison)
    if not fit_speed:
        return StudyInput(survey, fitted, provenance)
    provenance = replace(provenance, drive_times=comparison, notes=_notes(town))
    return StudyInput(fitted, None, provenance)


def whole_numbers(flag: str, text: str, allowed: range) -> list[int]:
    """Parse a flag's list such as "3,6,12" into sorted, distinct numbers within `allowed`."""
    known = {str(number): number for number in allowed}
    try:
        return sorted({known[part.strip()] for part in text.split(",")})
    except KeyError:
        wanted = f"whole numbers from {allowed[0]} to {allowed[-1]}, with commas between"
        raise InputError([Fault(f"{quoted(text)} is not {wanted}", field=flag)]) from None


def _survey(town: TownFiles, travel: Travel, settings: Settings, days: int | None) -> Survey:
    trips = with_occurrences(town.trips.items, settings.timezone, days)
    if not trips:
        raise InputError([Fault("has no trips to study", town.trips.file)])
    return Survey(town.households.items, trips, travel, settings, reported=town.trips.reported)


def _rides(diary: Read[Trip]) -> list[TimedRide]:
    """Return the trips whose departure and arrival were both reported."""
    times = ((trip, *diary.reported[trip.id]) for trip in diary.items if trip.id in diary.reported)
    return [
        TimedRide(trip.origin, trip.destination, departure, arrival - departure)
        for trip, departure, arrival in times
        if arrival is not None
    ]


def _read_again(town: TownFiles, file: Upload, options: ReadOptions, travel: Travel) -> Read[Trip]:
    """Read a diary with other drive times, on which its time windows depend.

    The same trips stay essential, even if two that leave together now sort the other way round.
    """
    homes = {each.id: each.home for each in town.households.items}
    read = read_trips(file, options, homes, travel, town.households.household_of)
    essential = {trip.id for trip in town.trips.items if trip.essential}
    return replace(read, items=[replace(t, essential=t.id in essential) for t in read.items])


def _provenance(town: TownFiles, options: ReadOptions) -> Provenance:
    return Provenance(
        files=(_name(town.households), _name(town.trips)),
        zone=town.trips.zone,
        flex_s=options.flex_s if town.trips.reported else None,
        notes=_notes(town),
        skipped=tuple(
            str(replace(fault, file=_name(each))) for each in town for fault in each.skipped
        ),
        warnings=tuple(
            f"{_name(each)}: {for_commands(text)}" for each in town for text in each.warnings
        ),
    )


def _name(read: Read[Household] | Read[Trip]) -> str:
    """Return a file's name without its folders, which a report's readers need not see."""
    return Path(read.file).name


def _notes(town: TownFiles) -> dict[str, int]:
    """Return both files' notes, added up where they match, as one workbook may be both files."""
    notes = Counter[str]()
    for each in (town.households, town.trips):
        notes.update({f"{_name(each)}: {for_commands(k)}": n for k, n in each.notes.items()})
    return notes
