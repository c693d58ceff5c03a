"""The street map: its tiles, a search by name, and the names of places."""

import gzip
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import Field
from typing_extensions import TypedDict

from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.schemas.fields import Body, PlaceIn
from app.domain.places import Place
from app.service.errors import invalid
from app.service.views import PlaceOut, place_out
from app.streets.index import NameKind
from app.streets.loader import Status, StreetLoader
from app.streets.tiles import EXTENT, LEVELS

router = APIRouter(prefix="/v1/map", tags=["Map"], responses=may_refuse(), route_class=StrictRoute)

_MATCHES = 8
_EMPTY_TILE = gzip.compress(b'{"shapes":[]}')

TileNumber = Annotated[int, Path(ge=0, lt=2 ** max(LEVELS))]


class MapOut(TypedDict):
    """The street map. Until it is `ready`, its tiles and searches are empty.

    Show `credit` wherever the map is shown. `corners` are its south-west and north-east.
    """

    status: Status
    credit: str | None
    corners: list[PlaceOut]
    zooms: list[int]
    extent: int


class ShapeOut(TypedDict):
    """A road, an outline or a named point. `points` are x, y, x, y, from the tile's top left."""

    kind: str
    name: str
    points: list[int]


class TileOut(TypedDict):
    """What lies in one Web Mercator tile, whose sides are the map's `extent` long."""

    shapes: list[ShapeOut]


class MatchOut(PlaceOut):
    """A street or place that was found. `area` is the nearest district or town."""

    name: str
    kind: NameKind
    area: str | None


class MatchList(TypedDict):
    """The best matches, in order."""

    matches: list[MatchOut]


class PlacesToName(Body):
    """Places whose names are wanted."""

    places: list[PlaceIn] = Field(max_length=50)


class NameList(TypedDict):
    """A name for each place, in order. It is null where the map has nothing near."""

    names: list[str | None]


def _streets(request: Request) -> StreetLoader:
    loader: StreetLoader = request.app.state.streets
    return loader


@router.get("", response_model=MapOut)
def read_map(request: Request) -> Response:
    """Says whether the operator has supplied streets, and what they cover."""
    streets = _streets(request)
    status = streets.status
    about = streets.index.about() if streets.index else None
    shown: MapOut = {
        "status": status,
        "credit": about.credit if about else None,
        "corners": [place_out(about.south_west), place_out(about.north_east)] if about else [],
        "zooms": list(LEVELS),
        "extent": EXTENT,
    }
    return json_response(shown)


@router.get("/tiles/{zoom}/{x}/{y}", response_model=TileOut)
def read_map_tile(request: Request, zoom: int, x: TileNumber, y: TileNumber) -> Response:
    """Returns the streets in one tile, at one of the map's `zooms`."""
    if zoom not in LEVELS:
        raise invalid("zoom", f"must be one of {', '.join(map(str, LEVELS))}")
    index = _streets(request).index
    content = (index.tile(zoom, x, y) if index else None) or _EMPTY_TILE
    headers = {"Vary": "Accept-Encoding"}
    if "gzip" in request.headers.get("accept-encoding", ""):
        headers["Content-Encoding"] = "gzip"
    else:
        content = gzip.decompress(content)
    return Response(content, headers=headers, media_type="application/json")


@router.get("/search", response_model=MatchList)
def search_map(
    request: Request,
    q: Annotated[str, Query(max_length=100, description="Parts of a name, in any order.")],
    lat: Annotated[float | None, Query(ge=-90, le=90, description="Prefers what is near.")] = None,
    lon: Annotated[float | None, Query(ge=-180, le=180)] = None,
) -> Response:
    """Finds streets, addresses and places by name. Case and accents are ignored."""
    if (lat is None) != (lon is None):
        raise invalid("lat", "and lon must be given together")
    index = _streets(request).index
    if index is None:
        return json_response(MatchList(matches=[]))
    if lat is None or lon is None:
        _, (south, west), (north, east) = index.about()
        lat, lon = (south + north) / 2, (west + east) / 2
    matches: list[MatchOut] = [
        {"name": each.name, "kind": each.kind, "area": each.area, **place_out(each.place)}
        for each in index.search(q, Place(lat, lon), _MATCHES)
    ]
    return json_response(MatchList(matches=matches))


@router.post("/names", response_model=NameList)
def name_places(request: Request, body: PlacesToName) -> Response:
    """Names each place by its address or what stands there, or else by the nearest street."""
    index, places = _streets(request).index, [each.place() for each in body.places]
    return json_response(NameList(names=index.names(places) if index else [None] * len(places)))
