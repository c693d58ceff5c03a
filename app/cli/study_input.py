"""Building a survey from the files and flags of `cofleet study`."""

from collections import Counter
from dataclasses import replace
from datetime import UTC, date
from pathlib import Path

from app.cli.planning import TownFiles, read_town, with_occurrences
from app.demo.town import generate_town
from app.domain.errors import Fault, InputError
from app.domain.trips import Household, Trip
from app.files.inputs import Read, ReadOptions, read_households, read_trips
from app.files.source import quoted
from app.settings import Settings
from app.study.drive_times import compare_drive_times
from app.study.survey import Provenance, Survey
from app.travel.choose import travel_for

_DEMO_HOUSEHOLDS = 400
_DEMO_DAY = date(2030, 4, 10)
_NO_DIARY = Fault("needs a diary, which says how long trips took", field="--fit-speed")


def demo_survey(settings: Settings, fit_speed: bool) -> tuple[Survey, Provenance]:
    """Return a survey of the generated town. It has no diary, so `fit_speed` is refused."""
    if fit_speed:
        raise InputError([_NO_DIARY])
    households, trips = generate_town(_DEMO_HOUSEHOLDS, _DEMO_DAY, settings.timezone or UTC)
    survey = Survey(
        households=households, trips=trips, travel=travel_for(settings), settings=settings
    )
    return survey, Provenance(zone=settings.timezone)


def read_survey(
    households_file: Path,
    trips_file: Path,
    options: ReadOptions,
    settings: Settings,
    days: int | None,
    fit_speed: bool,
) -> tuple[Survey, Provenance]:
    """Read a survey from its files, with a record of how they were read for the report."""
    if fit_speed:
        # A diary's windows depend on the drive times, so it is read again after the fit.
        settings = _fitted(households_file, trips_file, options, settings)
    travel = travel_for(settings, options)
    read = read_town(households_file, trips_file, options, travel)
    trips = with_occurrences(read.trips.items, settings.timezone, days)
    if not trips:
        raise InputError([Fault("has no trips to study", read.trips.file)])
    comparison = compare_drive_times(read.trips.items, read.trips.reported_s, travel)
    provenance = Provenance(
        files=(_name(read.households), _name(read.trips)),
        zone=read.trips.zone,
        flex_s=options.flex_s if read.trips.reported_s else None,
        drive_times=comparison,
        is_speed_fitted=fit_speed,
        notes=_notes(read),
        skipped=tuple(
            str(replace(fault, file=_name(each))) for each in read for fault in each.skipped
        ),
    )
    return Survey(
        households=read.households.items, trips=trips, travel=travel, settings=settings
    ), provenance


def whole_numbers(flag: str, text: str, allowed: range) -> list[int]:
    """Parse a flag's list such as "3,6,12" into sorted, distinct numbers within `allowed`."""
    known = {str(number): number for number in allowed}
    try:
        return sorted({known[part.strip()] for part in text.split(",")})
    except KeyError:
        wanted = f"whole numbers from {allowed[0]} to {allowed[-1]}, with commas between"
        raise InputError([Fault(f"{quoted(text)} is not {wanted}", field=flag)]) from None


def _fitted(
    households_file: Path, trips_file: Path, options: ReadOptions, settings: Settings
) -> Settings:
    """Return the settings with the speed fitted to the diary.

    At that speed, half of the reported trips are slower than the model.
    """
    travel = travel_for(settings, options)
    if settings.osrm_url or settings.matrix_file:
        message = "fits the speed on straight lines, which a router or a matrix does not use"
        raise InputError([Fault(message, field="--fit-speed")])
    homes = {each.id: each.home for each in read_households(households_file, options).items}
    diary = read_trips(trips_file, options, homes, travel)
    comparison = compare_drive_times(diary.items, diary.reported_s, travel)
    if comparison is None:
        raise InputError([_NO_DIARY])
    speed_kmh = round(settings.speed_kmh / comparison.overall.ratio, 1)
    return Settings.load(**{**dict(settings), "speed_kmh": speed_kmh})


def _name(read: Read[Household] | Read[Trip]) -> str:
    """Return a file's name without its folders, which a report's readers need not see."""
    return Path(read.file).name


def _notes(read: TownFiles) -> dict[str, int]:
    """Return both files' notes, added up where they match, as one workbook may be both files."""
    notes = Counter[str]()
    for each in (read.households, read.trips):
        notes.update({f"{_name(each)}: {note}": count for note, count in each.notes.items()})
    return notes
