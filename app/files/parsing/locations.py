"""Reading places, which a file may give as degrees, projected coordinates or zones."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from app.domain.errors import Fault, InputError
from app.domain.places import Place
from app.files.formats.header import Column, key_of
from app.files.options import ReadOptions, Unsettled, option
from app.files.parsing import values
from app.files.parsing.answers import by_code, code_of
from app.files.parsing.geometry import put_coordinates
from app.files.parsing.table import Table, read_table
from app.files.source import Source, quoted

NOWHERE = Place(math.nan, math.nan)

_PREFIXES = {
    "": ("", "home", "hh", "household", "location", "centroid", "first_act", "final_home"),
    "origin": ("origin", "orig", "o", "from", "start", "pickup", "pickup_centroid"),
    "destination": ("destination", "dest", "d", "to", "end", "dropoff", "dropoff_centroid"),
}
_WORDS = {
    "lat": ("lat", "latitude", "latitud", "y", "northing", "ycoord", "coordy"),
    "lon": ("lon", "longitude", "lng", "long", "longitud", "x", "easting", "xcoord", "coordx"),
    "zone": ("zone", "zone_id", "taz"),
}
_GEOMETRY = ("geometry", "geom", "the_geom", "wkt", "wkb_geometry")
_LINE = Column("line", (*_GEOMETRY, "linestring"), required=False, is_incidental=True, is_clue=True)
_LARGEST_PROJECTED = 1e9
# Countries often extend one zone of a projection over the next.
_MARGIN_DEGREES = 10
# About 10 cm. More would be the noise of the projection.
_DECIMALS = 6

Numbers = NDArray[np.float64]


def name_of(end: str, word: str) -> str:
    """Return the name of a place's column, such as `origin_lat`, or `lat` if `end` is empty."""
    return f"{end}_{word}" if end else word


def place_columns(
    end: str = "", *, required: bool = True, zone_aliases: tuple[str, ...] = ()
) -> list[Column]:
    """Return the latitude, longitude, zone and geometry columns of one place, with their aliases.

    `end` is "origin", "destination", or nothing for a file with one place in each row.
    """

    def spelt(spellings: Iterable[str]) -> tuple[str, ...]:
        return tuple(
            alias
            for spelling in spellings
            for prefix in _PREFIXES[end]
            for alias in (f"{prefix} {spelling}", f"{spelling} {prefix}")
        )

    point = replace(_LINE, name=name_of(end, "point"), aliases=spelt((*_GEOMETRY, "point")))
    geometries = [point, _LINE] if end else [point]

    def column(word: str) -> Column:
        aliases = spelt(_WORDS[word])
        is_axis = word != "zone"
        zone = name_of(end, "zone")
        return Column(
            name=name_of(end, word),
            aliases=aliases if is_axis else aliases + zone_aliases,
            required=required and is_axis,
            numeric=is_axis,
            unless=zone,
            made_from=tuple(each.name for each in geometries),
            is_incidental=not is_axis,
        )

    # Both ends share the line, which is listed once.
    return [*map(column, _WORDS), *(geometries if end == "origin" else [point])]


def place_name(table: Table, end: str) -> str:
    """Return the column that a fault about this place should name."""
    lat, zone = name_of(end, "lat"), name_of(end, "zone")
    return zone if table.has(zone) and not table.has(lat) else lat


def read_places(
    table: Table,
    end: str = "",
    defaults: list[Place] | None = None,
    *,
    centroids: Mapping[str, Place] | None = None,
) -> list[Place]:
    """Return each row's place: its coordinates, else its zone's centroid, else its default.

    A row with none of them, or with a bad place, is rejected, and NOWHERE may take its place.
    `centroids` are those of `--zones`, if they have been read already.
    """
    lat, lon = name_of(end, "lat"), name_of(end, "lon")
    put_coordinates(table, end)
    lats, lons, blank = _coordinates(table, lat, lon)
    # Homes and workplaces come up again and again, and one object for each saves memory.
    pairs = np.column_stack([lats, lons]).view(np.complex128).ravel()
    distinct, positions = np.unique(pairs, return_inverse=True)
    objects = list(map(Place, distinct.real.tolist(), distinct.imag.tolist()))
    places = list(map(objects.__getitem__, positions.tolist()))
    for index in np.flatnonzero(np.isnan(lats) | np.isnan(lons)).tolist():
        places[index] = NOWHERE
    for index in _fill_from_zones(table, end, blank, places, centroids):
        if defaults is not None:
            places[index] = defaults[index]
        else:
            table.reject(
                index, place_name(table, end), "has no place: it is empty, or not a number"
            )
    return places


def _coordinates(table: Table, lat: str, lon: str) -> tuple[Numbers, Numbers, list[int]]:
    """Return the latitudes, the longitudes, and the rows that leave both cells blank.

    The numbers are in degrees, and NaN where a row has none.
    """
    crs = table.options.crs
    # The option covers all of a command's files, of which some may be in degrees.
    if crs and not _plainly_degrees(table, lat):
        parser = table.number(-_LARGEST_PROJECTED, _LARGEST_PROJECTED)
        lats, lons = (np.array(table.optional(name, parser, math.nan)) for name in (lat, lon))
    else:
        crs = None
        lats, lons = _degrees(table, lat, "NS"), _degrees(table, lon, "EW")
    blank = _blank_rows(table, lat, lon, np.isnan(lats) | np.isnan(lons))
    if not crs:
        _refuse_projected(table, lat, lats, lons)
    _refuse(
        table,
        lat,
        (lats == 0) & (lons == 0),
        "0, 0 marks a missing place, far from any service area",
        lats,
    )
    if crs:
        lats, lons = _unproject(table, lat, crs, lats, lons)
    else:
        _check_ranges(table, lat, lon, lats, lons)
    return lats, lons, blank


def _plainly_degrees(table: Table, lat: str) -> bool:
    if "lat" not in key_of(table.headers.get(lat, "")):
        return False
    for cell in table.texts(lat):
        with suppress(ValueError):
            if size := abs(values.degrees(values.tidy(cell), "NS")):
                return size <= 180
    return False


def _degrees(table: Table, name: str, hemispheres: str) -> Numbers:
    texts = table.texts(name)
    # The usual case, many times faster. Python reads 1_0 as ten, and people do not.
    with suppress(ValueError):
        numbers = np.fromiter(map(float, texts), np.float64, len(texts))
        if np.isfinite(numbers).all() and "_" not in "".join(texts):
            return numbers
    parser = partial(values.degrees, hemispheres=hemispheres)
    return np.array(table.optional(name, parser, math.nan), np.float64)


def _blank_rows(table: Table, lat: str, lon: str, unread: NDArray[np.bool_]) -> list[int]:
    if not unread.any():
        return []
    blank = []
    columns = {name: table.texts(name) for name in (lat, lon)}
    for index in np.flatnonzero(unread).tolist():
        empty = [name for name in columns if values.tidy(columns[name][index]) in values.NO_VALUE]
        if len(empty) == len(columns):
            blank.append(index)
        elif empty:
            table.reject(index, empty[0], "is empty, or not a number")
    return blank


def _refuse(table: Table, name: str, rows: NDArray[np.bool_], message: str, lats: Numbers) -> None:
    for index in np.flatnonzero(rows).tolist():
        table.reject(index, name, message)
    lats[rows] = math.nan


def _refuse_projected(table: Table, lat: str, lats: Numbers, lons: Numbers) -> None:
    """If most places cannot be degrees, name the option once, in place of a fault for each."""
    sizes = np.fmax(np.abs(lats), np.abs(lons))
    if 2 * (sizes > 360).sum() > np.isfinite(sizes).sum():
        first = int((sizes > 360).argmax())
        message = (
            f"{lats[first]:.10g}, {lons[first]:.10g} is not in degrees: if the coordinates are "
            f"projected, name their system, as in {option('crs', 'EPSG:32719')}"
        )
        table.unsettle(first, lat, Unsettled("crs", message))
        table.bad.update(np.flatnonzero(np.isfinite(sizes)).tolist())
        lats[:] = lons[:] = math.nan


def _check_ranges(table: Table, lat: str, lon: str, lats: Numbers, lons: Numbers) -> None:
    swapped = (np.abs(lats) > 90) & (np.abs(lats) <= 180) & (np.abs(lons) <= 90)
    _refuse(table, lat, swapped, "is past 90 degrees: latitude and longitude look swapped", lats)
    _refuse(table, lat, np.abs(lats) > 90, "is not a latitude, between -90 and 90", lats)
    _refuse(table, lon, np.abs(lons) > 180, "is not a longitude, between -180 and 180", lats)


def _unproject(
    table: Table, lat: str, crs: str, northings: Numbers, eastings: Numbers
) -> tuple[Numbers, Numbers]:
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        system = CRS(crs)
        if not (system.is_projected or system.is_geographic):
            raise ProjError(crs)
        transformer = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except ProjError:
        message = f"{quoted(crs)} is not a known system of map coordinates"
        raise InputError([Fault(message, field="crs")]) from None
    lons, lats = map(np.array, transformer.transform(eastings.tolist(), northings.tolist()))
    given = np.isfinite(northings) & np.isfinite(eastings)
    bounds = system.area_of_use.bounds if system.area_of_use else (-180, -90, 180, 90)
    message = f"lies far outside the area of {crs}: the system is wrong, or x and y are swapped"
    _refuse(table, lat, given & ~_near_bounds(lats, lons, *bounds), message, lats)
    lons[np.isnan(lats) | ~given] = math.nan
    lats[np.isnan(lons)] = math.nan
    return lats.round(_DECIMALS), lons.round(_DECIMALS)


def _near_bounds(
    lats: Numbers, lons: Numbers, west: float, south: float, east: float, north: float
) -> NDArray[np.bool_]:
    width = (east - west) % 360 or 360
    with np.errstate(invalid="ignore"):
        eastward = (lons - west + _MARGIN_DEGREES) % 360
    return (
        (lats >= max(south - _MARGIN_DEGREES, -90))
        & (lats <= min(north + _MARGIN_DEGREES, 90))
        & (np.abs(lons) <= 180)
        & (eastward <= width + 2 * _MARGIN_DEGREES)
    )


def _fill_from_zones(
    table: Table,
    end: str,
    blank: list[int],
    places: list[Place],
    centroids: Mapping[str, Place] | None,
) -> list[int]:
    """Give the blank rows their zone's centroid, and return those that have no zone either."""
    name, source = name_of(end, "zone"), table.options.zones
    if not blank or not table.has(name):
        return blank
    # Beside coordinates, a column such as `origin` is more likely to hold the names of places.
    if not source and len(blank) < len(table) and not _is_called_zone(table, name):
        return blank
    if centroids is None:
        centroids = read_centroids(source, table.options) if source else {}
    rewritten = by_code(centroids)
    texts, left = table.texts(name), []
    for index in blank:
        zone = values.tidy(texts[index])
        if zone in centroids:
            places[index] = centroids[zone]
        elif known := rewritten.get(code_of(zone)):
            places[index] = centroids[known]
            table.notes["zones matched by their number, as 7.0 and 007 match 7"] += 1
        elif zone in values.NO_VALUE:
            left.append(index)
        elif source:
            table.reject(index, name, f"{quoted(zone)} is not in the table of zones")
        else:
            message = f"{quoted(zone)} is a zone: give coordinates, or centroids with --zones FILE"
            table.unsettle(index, name, Unsettled("zones", message))
    return left


def _is_called_zone(table: Table, name: str) -> bool:
    """Return whether a column's header, or else `--column`, says that it holds zones."""
    header = key_of(table.headers[name])
    mapped = {key_of(given) for column, given in table.options.columns if column == name}
    return header in mapped or any(word in header for word in _WORDS["zone"])


def read_centroids(source: Source, options: ReadOptions) -> dict[str, Place]:
    """Read a zones file, and return each zone's centre by its id."""
    lat, lon, zone, point = place_columns()
    columns = [
        Column(name="zone_id", aliases=(*zone.aliases, "id", "code", "name", "location_id", "maz")),
        replace(lat, unless=None),
        replace(lon, unless=None),
        point,
    ]
    table = read_table(source, columns, replace(options, skip_bad_rows=False))
    return dict(table.finish(zip(table.ids("zone_id"), read_places(table), strict=True)).items)
