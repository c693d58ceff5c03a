"""The peer of `benchmarks.http_bookings`: one SQLAlchemy INSERT and commit, and one Redis call.

It is async, which is the quicker of the two ways that FastAPI allows.
"""

import os
from datetime import datetime

import redis.asyncio
from fastapi import FastAPI
from pydantic import BaseModel
from sqlalchemy import JSON, BigInteger, Column, MetaData, Table, insert
from sqlalchemy.ext.asyncio import create_async_engine

metadata = MetaData()
bookings = Table(
    "plain_bookings", metadata, Column("id", BigInteger, primary_key=True), Column("request", JSON)
)


class Place(BaseModel):
    """A place in a request's body."""

    lat: float
    lon: float


class Request(BaseModel):
    """The body of a booking."""

    origin: Place
    destination: Place
    duration_s: int
    earliest_departure: datetime
    latest_arrival: datetime


def create_app() -> FastAPI:
    """Build the plain service that cofleet is compared with."""
    database_url, redis_url = os.environ["COFLEET_DATABASE_URL"], os.environ["COFLEET_REDIS_URL"]
    async_engine = create_async_engine(database_url, pool_size=32)
    async_cache = redis.asyncio.from_url(redis_url)
    statement = insert(bookings).returning(bookings.c.id)
    app = FastAPI()

    @app.post("/async", status_code=201)
    async def on_the_loop(request: Request) -> dict[str, int]:
        async with async_engine.begin() as connection:
            row = {"request": request.model_dump(mode="json")}
            booking_id = (await connection.execute(statement, row)).scalar_one()
        await async_cache.set("last", booking_id)
        return {"id": booking_id}

    return app
