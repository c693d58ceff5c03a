from dataclasses import replace

import pytest

from app.domain.errors import InputError
from app.domain.times import DAY_S
from app.domain.trips import Household
from app.study.assumptions import parse_assumptions
from tests.study.surveys import HOME, WORK, summary_of, survey_of, trip

LEG_KM = 7.228
PRICES = "currency=EUR car_cost=5000 self-driving-cost=1000 km_cost=0.1 rental_price=1"
FACTORS = "days_a_year=200 co2=200 self_driving_co2=50 parking_places=2 parking_area=10"
ASSUMED = parse_assumptions([*PRICES.split(), *FACTORS.split()])
# a and b ride to work together, and c rents their vehicle for the way back.
TOWN = [
    trip("a", "a", 0),
    trip("b", "b", 0),
    trip("c", "c", 9000, places=(WORK, HOME), essential=False),
]


def impacts(trips):
    return summary_of(survey_of(trips, traffic_sigma=0), assumptions=ASSUMED)["impacts"]


def test_owners_share_the_cost_of_their_fleet_and_its_rent():
    year_km = LEG_KM * 200

    today, _, _, ridesharing = (each["yearly_cost"] for each in impacts(TOWN).values())

    for name in ("net_cost", "non_owner_cost"):
        assert today[name] == pytest.approx(10_000 + year_km / 10, abs=1)
    assert ridesharing == pytest.approx(
        {
            "owning": 3000,
            "driving": year_km / 10,
            "rent_paid": 0,
            "rental_income": year_km / 2,
            "net_cost": 3000 + year_km / 10 - year_km / 2,
            "non_owner_cost": year_km,
        },
        abs=1,
    )


def test_an_extra_vehicle_earns_the_owners_nothing():
    cost = impacts([trip("a", "a", 0), trip("shop", "a", 400, essential=False)])["shared"]

    assert cost["yearly_cost"]["rental_income"] == 0
    assert cost["yearly_cost"]["rent_paid"] == pytest.approx(LEG_KM * 200, abs=1)


def test_parking_the_peak_hour_and_co2():
    today, _, _, ridesharing = impacts(TOWN).values()

    assert (ridesharing["parking_places_freed"], ridesharing["parking_m2_freed"]) == (10, 100)
    assert [each["peak_hour"]["km"] for each in (today, ridesharing)] == [14.5, 7.2]
    assert today["peak_hour"]["starts"] == "08:00"
    assert [each["yearly_co2_t"] for each in (today, ridesharing)] == [0.9, 0.1]


def test_a_family_that_rides_together_today_is_one_drive():
    family = [trip(name, "a", 0, person_id=name) for name in "pq"]

    summary = summary_of(survey_of([*family, trip("b", "b", 0)], traffic_sigma=0))

    assert summary["impacts"]["today"]["distance_km"] == round(2 * LEG_KM, 1)
    assert summary["today"]["distance_km"] == round(3 * LEG_KM, 1)
    private = summary["scenarios"]["private"]
    assert (private["shared_trips"], private["shared_between_households_share"]) == (2, 0)


def test_a_year_has_as_many_days_however_many_were_surveyed():
    again = [trip(f"{each.id}2", each.household_id, DAY_S) for each in TOWN[:2]]

    one, two = (impacts(trips)["today"]["yearly_cost"] for trips in (TOWN[:2], TOWN[:2] + again))

    assert one == pytest.approx(two, abs=1)


def test_a_fleet_sized_on_one_day_falls_short_on_busier_ones():
    # The three days need 1, 1 and 2 vehicles.
    trips = [trip(f"a{day}", "a", day * DAY_S, passengers=3) for day in range(3)]
    trips += [trip("b", "b", 2 * DAY_S, passengers=3)]

    days = summary_of(survey_of(trips, traffic_sigma=0))["days"]

    assert days == {
        "reported": 3,
        "shortfall": {
            "all_days_vehicles": 2,
            "one_day_vehicles": 1.3,
            "short_days_share": 0.3333,
            "short_fleets_share": 0.6667,
        },
    }


def test_a_night_out_does_not_make_a_second_day():
    trips = [trip("out", "a", 0), trip("back", "a", 18 * 3600, places=(WORK, HOME))]

    assert summary_of(survey_of(trips))["days"] == {"reported": 1, "shortfall": None}


def test_fewer_members_find_less_to_share():
    trips = [trip(f"t{n}", f"h{n}", 3000 * n) for n in range(8)]
    survey = survey_of(trips, cluster_size=8, traffic_sigma=0)

    levels = summary_of(survey, take_up_percents=(10, 25, 50))["take_up"]

    names = ("percent", "draws", "households", "total_vehicles", "town_vehicles")
    assert [tuple(map(each.get, names)) for each in levels] == [
        (25, 4, 2, 1, 13),
        (50, 2, 4, 1, 9),
        (100, 1, 8, 1, 1),
    ]
    assert levels[0]["net_cost"] > levels[1]["net_cost"] > levels[2]["net_cost"]


def test_weights_scale_the_totals_and_change_no_fleet():
    weights = {"a": 40, "b": 900, "c": None}
    households = [Household(id_, HOME, vehicles_owned=1, weight=w) for id_, w in weights.items()]

    summary = summary_of(survey_of(TOWN, households, traffic_sigma=0))

    assert summary["weighted"] == {
        "households": 940,
        "trips": 940,
        "vehicles_owned": 940,
        "total_vehicles": {"assumed": {"private": 940, "shared": 940, "ridesharing": 470}},
    }
    unweighted = [replace(each, weight=None) for each in households]
    plain = summary_of(survey_of(TOWN, unweighted, traffic_sigma=0))
    assert (plain["weighted"], plain["scenarios"]) == (None, summary["scenarios"])


@pytest.mark.parametrize(
    ("pair", "words"),
    [
        ("car_cost", "needs a number"),
        ("car_cost=nan", "needs a number"),
        ("days_a_year=400", "from 0 to 366"),
        ("currency=CHF", "also set car_cost, self_driving_cost, km_cost, rental_price"),
    ],
)
def test_a_bad_assumption_is_refused(pair, words):
    with pytest.raises(InputError, match=words):
        parse_assumptions([pair])


def test_a_household_that_does_not_state_its_cars_counts_as_the_mean():
    def summary(*owned):
        households = [
            Household(id_, HOME, vehicles_owned=cars, weight=10)
            for id_, cars in zip("abcd", owned, strict=True)
        ]
        return summary_of(survey_of(TOWN, households), assumptions=ASSUMED, take_up_percents=(50,))

    stated, estimated = summary(2, 1, 3, 2), summary(None, 1, 3, 2)

    assert [estimated["today"][key] for key in ("vehicles_owned", "vehicles_estimated")] == [
        None,
        8,
    ]
    for key in ("impacts", "take_up", "weighted"):
        assert estimated[key] == stated[key]
    assert summary(None, None, None, 2)["impacts"]["today"]["parking_places"] is None


def test_energy_plugs_and_peak_power():
    private, ridesharing = (impacts(TOWN)[key] for key in ("private", "ridesharing"))
    for scenario in (private, ridesharing):
        assert scenario["energy"]["kwh"] == round(scenario["distance_km"] * 0.18, 1)
        assert 11 <= scenario["energy"]["peak_kw"] <= 11 * scenario["energy"]["plugs"]
    assert (private["energy"]["plugs"], ridesharing["energy"]["plugs"]) == (2, 1)

    tiny = summary_of(survey_of(TOWN, traffic_sigma=0, battery_kwh=0.1))["impacts"]["private"]
    assert (tiny["energy"]["short_vehicles"], tiny["energy"]["plugs"]) == (2, 0)
