"""With sigma 0.3 the margin is 64% of the drive: 639 s for the 1,000 s from km 16 to km 6."""

from app.audit.run import audit
from app.service.upkeep import improve_schedule, retry_at_risk
from tests.scheme import answer, at, km, problem


def test_the_margin_before_an_owners_pickup_grows_with_the_drive_to_it(scheme):
    scheme.commuters(0)

    refused = problem(scheme.try_to_book(16, "16:00", "16:32:42"), 409, "no_vehicle")
    assert refused["alternatives"][0]["latest_arrival"] == at("16:32:41")
    scheme.cancel(scheme.book(16, "16:00", "16:32:41"))
    # After a short drive it is still the buffer of 300 s.
    problem(scheme.try_to_book(7, "16:00", "16:53:21"), 409, "no_vehicle")
    scheme.book(7, "16:00", "16:53:20")


def test_the_next_best_vehicle_serves_when_the_best_would_lose_its_margin(scheme):
    scheme.commuters(0, 20)

    assert scheme.book(7, "16:00", "16:35", destination=17)["vehicle_id"] == "b-1"


def test_a_vehicle_sets_off_early_for_rentals_too_and_is_then_no_longer_free(scheme):
    scheme.commuters(0).book(16, "12:00", "13:00")

    drives = scheme.vehicles(empty_drives=True)["a-1"]["empty_drives"]
    assert [(each["start"], each["destination"]) for each in drives] == [
        (at("11:32:41"), km(16)),
        (at("16:32:41"), km(6)),
    ]
    scheme.clock.set("11:33")
    problem(scheme.try_to_book(6, "11:33", "11:35"), 409, "no_vehicle")


def test_a_rental_booked_with_only_the_buffer_is_never_displaced_for_the_margin(open_scheme):
    rental = open_scheme(traffic_sigma=0).commuters(0).book(16, "16:00", "16:38:20")

    scheme = open_scheme()
    scheme.plan()
    scheme.book(16, "15:00", "15:30")
    assert scheme.try_to_book(16, "15:45", "16:30").status_code == 409
    improve_schedule(scheme.context)
    retry_at_risk(scheme.context)

    assert answer(scheme.http.get(f"/v1/rentals/{rental['id']}")) == rental
    assert audit(scheme.context).faults == []
