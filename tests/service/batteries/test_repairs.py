"""A low battery, a charger that fails and a cold week are repaired as a delay is."""

import pytest

from app.audit.run import audit
from app.service.plans.horizon import roll_vehicles
from app.service.upkeep import retry_at_risk
from tests.scheme import answer, at, faulty_fields, problem, seconds
from tests.service.batteries.electric import ELECTRIC, add_chargers, sessions
from tests.service.dispatch.vehicle import Car, commute
from tests.service.test_scheme_settings import change, servers  # noqa: F401


def test_a_session_is_a_task_until_it_is_over(scheme):
    car = Car(scheme.commuters(0), "a-1")
    task = car.read()["tasks"][-1]
    assert (task["kind"], task["charger_id"], task["kw"]) == ("charge", "a-base", 10)
    assert (task["at"], task["until"][:16]) == (at("17:10"), at("18:22")[:16])
    commute(car)
    car.do("17:00", 6)
    car.do("17:10", 0)
    version = car.report("17:40", 0, charge=0.86)
    assert car.report("18:20", 0, charge=0.99) == version
    assert car.tasks() == ["charge 17:10"]
    car.report("18:23", 0, charge=1)
    assert car.tasks() == []


def test_reports_that_bear_the_plan_out_change_nothing(scheme):
    car = Car(scheme.commuters(0), "a-1")
    version = car.read()["version"]
    for clock, north, charge in (("07:59", 0, 1), ("08:05", 3, 0.94), ("09:00", 6, 0.885)):
        assert car.report(clock, north, charge=charge) == version
    assert faulty_fields(car.send("09:00", 6, charge=88)) == ["charge"]


@pytest.mark.both_stores
def test_a_low_batterys_rental_moves_to_another_vehicle(scheme):
    rental = scheme.commuters(0, 3).book(6, "09:00", "10:00", distance_km=25)
    car = Car(scheme, rental["vehicle_id"])
    commute(car)
    car.report("08:15", 6, charge=0.3)
    assert scheme.rental(rental)["vehicle_id"] == "b-1"
    assert scheme.vehicles()["a-1"]["battery"]["charge"] == 0.3


def test_what_no_vehicle_has_the_charge_for_is_flagged_and_not_driven_until_there_is(scheme):
    rental = scheme.commuters(0).book(6, "09:00", "10:00", distance_km=25)
    car = Car(scheme, "a-1")
    commute(car)
    car.report("08:15", 6, charge=0.3)
    flagged = scheme.rental(rental)
    assert (flagged["standing"], flagged["cause"]) == ("unserved", "low_charge")
    assert "handover 09:00" not in car.tasks()
    car.report("08:25", 0, charge=0.9)
    retry_at_risk(scheme.context)
    assert not scheme.rental(rental)["at_risk"]


def test_a_vehicle_in_its_reserve_is_sent_to_charge_and_an_old_report_does_not_count(scheme):
    car = Car(scheme.commuters(0), "a-1")
    commute(car)
    version = car.report("08:15", 6, charge=0.13)
    assert car.tasks()[:2] == ["charge 08:25", "pickup 17:00"]
    assert answer(car.send("08:12", 6, charge=0.9))["version"] == version


def test_a_renter_who_drives_the_whole_distance_early_raises_no_alarm(scheme):
    scheme.commuters(0).book(6, "09:00", "16:00", distance_km=30)
    car = Car(scheme, "a-1")
    commute(car)
    car.do("09:00", 6)
    version = car.read()["version"]
    assert car.report("10:00", 6, charge=0.28) == version
    car.report("11:00", 6, charge=0.15)
    assert [each["data"]["cause"] for each in scheme.events("trip.at_risk")] == ["low_charge"]
    assert car.tasks()[1] == "charge 16:10"


@pytest.mark.both_stores
def test_a_charger_that_is_out_of_order_is_done_without_until_it_works_again(scheme):
    add_chargers(scheme.commuters(0), yard=0, mall=-8)
    scheme.book(0, "17:10", "18:00", distance_km=20)
    late = scheme.book(0, "22:00", "23:00", distance_km=36)

    def patch(is_out, query=""):
        body = {"out_of_order": is_out}
        return answer(scheme.http.patch(f"/v1/admin/chargers/yard{query}", json=body))

    before = scheme.schedule()
    (effect,) = patch(True, "?dry_run=true")["rentals"]
    assert (effect["rental_id"], effect["cause"]) == (late["id"], "low_charge")
    assert scheme.schedule() == before
    scheme.book(6, "10:00", "10:30", distance_km=0)

    patch(True)
    assert {each["charger_id"] for each in scheme.vehicles()["a-1"]["charging"]} == {"mall"}
    assert scheme.rental(late)["at_risk"]
    patch(False)
    assert not scheme.rental(late)["at_risk"]


def test_with_its_last_charger_removed_a_scheme_assumes_no_plugs_again(scheme):
    def listed():
        page = answer(scheme.http.get("/v1/admin/chargers"))
        return page["registered"], [each["charger_id"] for each in page["chargers"]]

    scheme.commuters(0)
    assert listed() == (False, [])
    assert [add_chargers(scheme, yard=0)["changed"] for _ in range(2)] == [1, 0]
    assert listed() == (True, ["yard"])
    answer(scheme.http.delete("/v1/admin/chargers/yard"))
    assert (listed(), sessions(scheme)) == ((True, []), [])
    problem(scheme.http.delete("/v1/admin/chargers/yard"), 404, "not_found")


def test_the_charge_outlasts_the_history_that_it_came_from(scheme):
    add_chargers(scheme.commuters(0), yard=0)
    answer(scheme.http.delete("/v1/admin/chargers/yard"))
    scheme.clock.set("80:00")
    roll_vehicles(scheme.context)
    vehicle = scheme.vehicles()["a-1"]
    assert (vehicle["stops"], vehicle["battery"]["charge"]) == ([], 0.76)


@pytest.mark.postgres
def test_a_cold_week_flags_the_rental_that_no_longer_fits_and_keeps_the_owners(
    servers,  # noqa: F811
    open_scheme,
):
    rental = open_scheme(**ELECTRIC).commuters(0).book(6, "12:00", "13:00", distance_km=30)
    scheme = change(servers, open_scheme, **ELECTRIC, consumption_factor=1.25)
    assert (scheme.rental(rental)["status"], scheme.rental(rental)["at_risk"]) == (
        "confirmed",
        True,
    )
    assert [each["charge"] for each in scheme.vehicles()["a-1"]["stops"]][:2] == [1, 0.85]
    assert audit(scheme.context).faults == []


def test_the_audit_finds_a_flat_battery_and_a_plug_that_is_given_twice(open_scheme):
    scheme = open_scheme(**ELECTRIC).commuters(0, 0)
    add_chargers(scheme, yard=0)

    def tamper(uow):
        first = uow.fleet["a-1"].energy
        energy = first._replace(charge=0.3, at=seconds("05:00"))
        uow.writes.update("vehicles", [{"id": "b-1", "energy": energy}])

    scheme.context.transactions.write(tamper)
    faults = " ".join(audit(scheme.context).faults)
    assert "'b-1' is below its reserve, at 6.0%" in faults
    assert "charger yard has more vehicles than plugs" in faults
