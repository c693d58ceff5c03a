"""A household's changes while its vehicle stands in for another cluster's."""

from tests.scheme import answer, trip
from tests.service.households.own import add, try_to_add
from tests.service.stand_in import AT_RISK, CLASH, with_stand_in


def test_a_trip_that_takes_the_vehicle_back_says_so_and_can_ask_first(scheme):
    with_stand_in(scheme)
    assert add(scheme, 7, 8, "15:00", household_id="hb")["trips"] == []
    foreseen = answer(try_to_add(scheme, *CLASH, household_id="hb", query="?dry_run=true"))
    assert scheme.events("trip.at_risk") == []
    assert add(scheme, *CLASH, household_id="hb")["trips"] == foreseen["trips"] == [AT_RISK]


def test_dropping_a_trip_never_takes_the_vehicle_back(scheme):
    with_stand_in(scheme).load(trips=[trip("not-yet-planned", "hb", *CLASH)])
    answer(scheme.http.delete("/v1/households/hb/trips/b-back"), 204)
    assert scheme.events("trip.at_risk") == []
    assert scheme.served_by()["a-noon"] == "b-1"
    assert "b-back" not in scheme.served_by()
