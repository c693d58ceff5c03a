"""Reading a log of rides: where each went, and when it began and ended."""

from dataclasses import replace
from datetime import UTC

from app.domain.errors import InputError
from app.domain.travel import TimedRide
from app.files.formats.header import Column
from app.files.options import ReadOptions
from app.files.parsing.columns import open_table
from app.files.parsing.locations import NOWHERE, place_columns, read_places
from app.files.parsing.table import Read, collector_paused
from app.files.parsing.time_columns import DATE_COLUMN, Periods
from app.files.source import Source


def _time_column(name: str, words: str) -> Column:
    forms = ("{}", "{}_time", "{}_datetime", "{}_timestamp", "{}_at", "{}_on", "trip_{}_timestamp")
    return Column(name, tuple(form.format(word) for word in words.split() for form in forms))


_RIDES = (
    *place_columns("origin"),
    *place_columns("destination"),
    _time_column("depart", "pickup tpep_pickup lpep_pickup start started depart departure"),
    _time_column("arrive", "dropoff tpep_dropoff lpep_dropoff end ended completed arrive arrival"),
    DATE_COLUMN,
)


@collector_paused()
def read_rides(source: Source, options: ReadOptions) -> Read[TimedRide]:
    """Read a log of rides. Those without places are kept, for the fit to drop and count.

    Only durations and hours of the day matter, so local times need no time zone: without one they
    are read as if in UTC.
    """
    try:
        return _read(source, options)
    except InputError:
        if options.timezone is not None:
            raise
        return _read(source, replace(options, timezone=UTC))


def _read(source: Source, options: ReadOptions) -> Read[TimedRide]:
    table = open_table(source, _RIDES, options)
    origins, destinations = read_places(table, "origin"), read_places(table, "destination")
    for index in table.excuse():
        origins[index] = destinations[index] = NOWHERE
    periods = Periods(table, "depart", "arrive", is_end_optional=True)
    return table.finish(
        TimedRide(origin, destination, start, end - start)
        for origin, destination, start, end in zip(
            origins, destinations, periods.starts, periods.ends, strict=True
        )
    )
