"""OSRM's table service, for tables of any size."""

from collections.abc import Sequence
from http import HTTPStatus
from typing import Annotated, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from app.domain.places import Place
from app.travel.osrm_http import OsrmHttp

# 100 a side keeps a URL under the 8 kB that proxies allow, and 300 under what osrm-routed reads.
_MAX_SIDE = 300
# If all of a call's places lie on one small piece of road that is cut off from the rest, OSRM snaps
# them to it; otherwise to the main network. Naming two points at opposite ends of any map makes it
# always the latter, so that a leg does not depend on what else was asked.
_ANCHORS = (Place(80, 0), Place(-80, 0))
_URL_TOO_LONG = (HTTPStatus.REQUEST_URI_TOO_LONG, HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE)
_MEANINGS = {
    "InvalidUrl": "check COFLEET_OSRM_URL",
    "InvalidService": "check COFLEET_OSRM_URL",
    "InvalidVersion": "it does not speak version 1 of the API",
    "InvalidOptions": "it refused a place or an option",
    "InvalidQuery": "it could not read the query, and may be too old",
    "InvalidValue": "it refused a place or an option",
    "NoSegment": "its map has no road to drive on",
    "NotImplemented": "it cannot give distances in a table, and may be too old",
    "DisabledDataset": "it was started without data that tables need",
}

# Between two places on one road segment, OSRM's rounding can give a little less than zero.
_Amount = Annotated[float, msgspec.Meta(ge=-100, le=10**9)]


class _Waypoint(msgspec.Struct):
    distance: _Amount


class _Answer(msgspec.Struct):
    code: str
    durations: list[list[_Amount | None]] = []
    distances: list[list[_Amount | None]] = []
    sources: list[_Waypoint] = []
    destinations: list[_Waypoint] = []


class Table(NamedTuple):
    """Drive times and distances, with a row for each origin and NaN where no road leads."""

    seconds: NDArray[np.float64]
    metres: NDArray[np.float64]
    # How far each place lies from the road that it was snapped to.
    gaps_m: dict[Place, float]


class TableService:
    """A client of OSRM's table service, which splits a large table into several calls."""

    def __init__(self, http: OsrmHttp, table_size: int) -> None:
        self._http = http
        # The most origins, and destinations, in a call. It falls if the server refuses that many.
        self.side = min(table_size, _MAX_SIDE)

    def table(self, origins: Sequence[Place], destinations: Sequence[Place]) -> Table:
        """Fetch the table from the origins to the destinations, in tiles if it is too big."""
        side, longest = self.side, max(len(origins), len(destinations))
        if longest <= side and (table := self._ask(origins, destinations)):
            return table
        if longest == 1:
            raise self._http.failed("refuses even a table of one leg as too big")
        if longest <= side:
            side = self.side = min(self.side, longest // 2)
        tiles = [
            [self.table(rows, columns) for columns in _batches(destinations, side)]
            for rows in _batches(origins, side)
        ]
        return Table(
            np.block([[tile.seconds for tile in row] for row in tiles]),
            np.block([[tile.metres for tile in row] for row in tiles]),
            {place: gap for row in tiles for tile in row for place, gap in tile.gaps_m.items()},
        )

    def _ask(self, origins: Sequence[Place], destinations: Sequence[Place]) -> Table | None:
        """Fetch a table in one call, or return None if the server refuses it as too big."""
        status, body = self._http.get(*_query(origins, destinations))
        if status in _URL_TOO_LONG:
            return None
        if status not in (HTTPStatus.OK, HTTPStatus.BAD_REQUEST):
            raise self._http.failed(f"answered with HTTP status {status}")
        try:
            answer = msgspec.json.decode(body, type=_Answer)
            if answer.code == "TooBig":
                return None
            if answer.code == "NoTable":
                no_route = np.full((len(origins), len(destinations)), np.nan)
                return Table(no_route, no_route, dict.fromkeys([*origins, *destinations], 0.0))
            if answer.code in _MEANINGS:
                # Never its own message, which may quote the URL.
                raise self._http.failed(f"answered {answer.code}: {_MEANINGS[answer.code]}")
            return _table(answer, origins, destinations)
        except (msgspec.DecodeError, ValueError, RecursionError):
            raise self._http.failed("sent an answer that is not the table asked for") from None


def _batches(places: Sequence[Place], size: int) -> list[Sequence[Place]]:
    return [places[start : start + size] for start in range(0, len(places), size)]


def _query(origins: Sequence[Place], destinations: Sequence[Place]) -> tuple[str, dict[str, str]]:
    places = dict.fromkeys([*origins, *destinations, *_ANCHORS])
    index = {place: str(number) for number, place in enumerate(places)}
    coordinates = ";".join(f"{place.lon:.6f},{place.lat:.6f}" for place in places)
    return f"table/v1/driving/{coordinates}", {
        "sources": ";".join(index[place] for place in origins),
        "destinations": ";".join(index[place] for place in destinations),
        "annotations": "duration,distance",
        "generate_hints": "false",
        # With a limit, ours or the server's, one stray place would fail the whole table.
        "radiuses": ";".join("unlimited" for _ in places),
    }


def _table(answer: _Answer, origins: Sequence[Place], destinations: Sequence[Place]) -> Table:
    seconds = np.array(answer.durations, dtype=np.float64)
    metres = np.array(answer.distances, dtype=np.float64)
    if answer.code != "Ok" or not seconds.shape == metres.shape == (
        len(origins),
        len(destinations),
    ):
        raise ValueError("not a table of the shape asked for")
    if np.isnan(metres[~np.isnan(seconds)]).any():
        raise ValueError("a route has no length")
    waypoints = [
        *zip(origins, answer.sources, strict=True),
        *zip(destinations, answer.destinations, strict=True),
    ]
    return Table(seconds, metres, {place: waypoint.distance for place, waypoint in waypoints})
