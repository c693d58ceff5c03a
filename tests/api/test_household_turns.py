"""A household that sends many changes at once makes only itself wait."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from app.api.household_turns import MAX_WAITING_PER_HOUSEHOLD, HouseholdTurns
from tests.scheme import answer
from tests.service.households.own import try_to_add


def run_together(household_ids):
    """Send one request for each id, and return the order in which they ran and their outcomes."""
    order = []

    async def send():
        turns = HouseholdTurns()
        sent = (turns.run(each, partial(order.append, each)) for each in household_ids)
        return await asyncio.gather(*sent, return_exceptions=True)

    return order, asyncio.run(send())


def test_another_household_waits_for_one_request_of_many():
    assert run_together("aaaabc")[0] == [*"abcaaa"]


def test_only_so_many_of_a_households_requests_may_wait():
    order, outcomes = run_together("a" * (MAX_WAITING_PER_HOUSEHOLD + 1) + "b")
    assert [each.code for each in outcomes if each] == ["rate_limited"]
    assert order.count("a") == MAX_WAITING_PER_HOUSEHOLD


def test_while_a_household_adds_many_trips_the_admin_reads_and_all_are_answered(scheme):
    scheme.commuters(0, 20)
    with ThreadPoolExecutor(10) as pool:
        with scheme.context.solving:
            sent = [pool.submit(try_to_add, scheme, 6, 7, f"{at}:00") for at in range(18, 27)]
            sent.append(pool.submit(try_to_add, scheme, 26, 27, "12:00", household_id="hb"))
            for _ in range(10):
                scheme.schedule()
        for each in sent:
            answer(each.result(timeout=120), 201)
