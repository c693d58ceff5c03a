"""The simulated fleet against the real API, over a socket."""

import asyncio
import time
from contextlib import suppress

from app.cli.drive import roads_for
from app.demo.fleet import SimulatedFleet, Simulation
from app.demo.seed import has_generated_town
from app.demo.vehicle import Cadence
from tests.scheme import TOKEN, answer, km, seconds
from tests.serving import eventually, served


def test_it_serves_a_new_rental_leaves_real_vehicles_alone_and_revokes_its_keys(scheme):
    scheme.commuters(0, 20).key("vehicle", vehicle_id="b-1")
    roads = roads_for(scheme.context.settings, seed=0)

    def positions():
        return answer(scheme.http.get("/v1/admin/positions"))["positions"]

    def rent():
        eventually(positions)
        now = "05:00:" + str(scheme.clock() - seconds("05:00"))
        rental = scheme.book(0, now, "05:30", destination=0.01, duration_s=2)
        eventually(lambda: scheme.rental(rental)["status"] == "returned")

    async def keep_time():
        started = time.monotonic()
        while True:
            scheme.clock.now = seconds("05:00") + int(time.monotonic() - started)
            await asyncio.sleep(0.05)

    async def run(url):
        fleet = SimulatedFleet(url, TOKEN, Simulation(roads, cadence=Cadence(1, 60)))
        tasks = [asyncio.create_task(each) for each in (keep_time(), fleet.run(print))]
        try:
            await asyncio.to_thread(rent)
        finally:
            for task in tasks:
                task.cancel()
                with suppress(asyncio.CancelledError):
                    await task

    with served(scheme.context) as url:
        asyncio.run(run(url))

    assert [(each["vehicle_id"], each["lat"]) for each in positions()] == [("a-1", km(0.01)["lat"])]
    keys = answer(scheme.http.get("/v1/admin/keys"))["keys"]
    assert {it["vehicle_id"]: bool(it["revoked_at"]) for it in keys} == {"a-1": True, "b-1": False}


def test_it_books_errands_and_takes_no_real_scheme_for_the_demo(scheme):
    roads = roads_for(scheme.commuters(0, 2, 4).context.settings, seed=0)

    async def start_and_stop(url):
        fleet = SimulatedFleet(url, TOKEN, Simulation(roads, errands=2))
        running = asyncio.create_task(fleet.run(lambda _: running.cancel()))
        with suppress(asyncio.CancelledError):
            await asyncio.wait_for(running, 60)

    with served(scheme.context) as url:
        asyncio.run(start_and_stop(url))

    rentals = answer(scheme.http.get("/v1/rentals"))["rentals"]
    assert [each["origin"] != each["destination"] for each in rentals] == [True, True]
    assert not has_generated_town(scheme.context)
