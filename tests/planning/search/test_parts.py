"""Large clusters, which are searched in parts. The parts are made small here, to keep it quick."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from random import Random

import pytest

from app.domain.checks.plan import check_plan
from app.domain.plans import RegisteredVehicle
from app.planning import efforts
from app.planning.budget import Budget
from app.planning.efforts import Round
from app.planning.instance import VehicleSlot
from app.planning.network import Roads, in_order
from app.planning.planner import plan_cluster
from app.planning.search import parts
from app.planning.search.annealer import Annealer
from app.planning.search.loop import CURRENT
from app.planning.search.rider_order import with_riders_parted
from app.planning.search.search import Search
from tests.planning.brute import RUSH
from tests.planning.tiny import ROAD, Table, live, problem, solve, trip

RAMP = frozenset({"ramp"})


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(parts, "MOST_VEHICLES", 4)
    monkeypatch.setattr(parts, "MOST_TRIPS", 25)
    monkeypatch.setattr(parts, "STEPS_A_ROUND", 100)
    monkeypatch.setattr(efforts, "DEFAULT_ROUNDS", (Round(30),))


def busy_day(seed, **rules):
    """120 trips, some by people whose trips' windows overlap."""
    random, trips = Random(seed), []
    for number in range(120):
        leaves, ends = random.randrange(4000), random.sample(range(8), 2)
        person = f"p{leaves // 1500}-{random.randrange(25)}" if seed % 2 else None
        needs = RAMP if number % 9 == 0 else frozenset()
        trips.append(
            trip(f"t{number}", *ends, leaves, leaves + 1100, person_id=person, needs=needs)
        )
    return problem(*trips, seats=2, **rules)


def search_of(asked, travel=ROAD):
    network = Roads(travel, asked.trips).network(in_order(asked.trips), asked.rules)
    search = Search(network, network.trips, dict.fromkeys(range(40), VehicleSlot(cost=10**6)))
    search.start_from({})
    search.fill(40, 1)
    return search


def test_plans_made_in_parts_keep_every_rule_and_save_vehicles(monkeypatch):
    rough, rules = Table({(1, 2): 700}, RUSH), {"boarding_s": 20, "max_ride_factor": 2}
    days = [(busy_day(seed), ROAD) for seed in (0, 1)]
    days += [(busy_day(seed, **rules), rough) for seed in (2, 3)]
    fleets = [solve(*day).fleet_size for day in days]
    monkeypatch.setattr(efforts, "DEFAULT_ROUNDS", ())
    monkeypatch.setitem(efforts.DRIVING_STEPS, "default", 0)
    saved = [solve(*day).fleet_size - fleet for day, fleet in zip(days, fleets, strict=True)]
    assert min(saved) >= 0
    assert sum(saved) >= 2


def test_given_vehicles_keep_their_starts_and_features():
    fleet = [
        RegisteredVehicle(f"v{n}", 1 + n % 3, RAMP if n < 3 else frozenset()) for n in range(14)
    ]
    starts = live({each.id: number % 8 for number, each in enumerate(fleet)})
    plan = solve(replace(busy_day(0, live=starts), vehicles=tuple(fleet), advise=False))
    assert len(plan.unplanned) < 10


def test_the_plan_is_the_same_on_any_number_of_cores(monkeypatch):
    monkeypatch.setattr(parts, "MOST_VEHICLES", 3)
    asked, sizes = busy_day(0), []
    with ThreadPoolExecutor(3) as threads:

        def side_by_side(function, items):
            sizes.append(len(items))
            return threads.map(function, items)

        plan = plan_cluster(asked, ROAD, Budget(map=side_by_side))
    assert max(sizes) >= 3
    assert check_plan(asked, plan, ROAD) == []
    assert plan == plan_cluster(asked, ROAD)


@pytest.mark.parametrize("seed", [0, 1])
def test_parts_stay_small_and_fit_together(seed, monkeypatch):
    search, verdicts, sizes = search_of(busy_day(seed)), [], []
    stand_on, before = Annealer.stand_on, search.cost()

    def recorded(annealer, paths):
        verdicts.append(stand_on(annealer, paths))
        sizes.extend([annealer.instance.trips] * (annealer is not search))
        return verdicts[-1]

    monkeypatch.setattr(Annealer, "stand_on", recorded)
    search.anneal(len(search.routes()), 4000)
    assert all(verdicts)
    assert 0 < max(sizes) < 60
    assert search.cost() < before


@pytest.mark.parametrize("seed", [1, 3, 5])
def test_parted_windows_allow_the_routes_and_keep_each_person_in_order(seed):
    search = search_of(busy_day(seed))
    # Some trips wait for a vehicle, as they do while the fleet is being cut.
    paths = dict(list(search.paths(CURRENT).items())[2:])
    assert search.stand_on(paths)
    nodes, follows = with_riders_parted(search), search.instance.nodes["follows"]
    assert follows.any()
    for pickup in follows.nonzero()[0]:
        assert nodes["closes"][pickup - 2 * follows[pickup] + 1] <= nodes["opens"][pickup]
    assert Annealer(search.instance._replace(nodes=nodes, linked=False), 0).stand_on(paths)
