"""A stand-in for OSRM's table service that answers in 10 ms, and never for one place.

Its drive times are straight lines at 23 km/h.
"""

import asyncio

import numpy as np
from fastapi import FastAPI, Response
from msgspec import json

from app.domain.places import Place, great_circles_m

HANGS_AT = Place(48.001234, 11.001234)
_DELAY_S = 0.01
_S_PER_M = 0.156

app = FastAPI()


@app.get("/table/v1/driving/{coordinates}")
async def table(coordinates: str, sources: str, destinations: str) -> Response:
    """Answer as OSRM's table service does."""
    places = np.array([each.split(",")[::-1] for each in coordinates.split(";")], dtype=float)
    await asyncio.sleep(10 if (places == HANGS_AT).all(axis=1).any() else _DELAY_S)
    rows, columns = (places[list(map(int, each.split(";")))] for each in (sources, destinations))
    metres = great_circles_m(rows[:, None], columns)
    answer = {
        "code": "Ok",
        "durations": (metres * _S_PER_M).round(1).tolist(),
        "distances": metres.round(1).tolist(),
        "sources": [{"distance": 0}] * len(rows),
        "destinations": [{"distance": 0}] * len(columns),
    }
    return Response(json.encode(answer), media_type="application/json")
