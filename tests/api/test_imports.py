"""Loading households and trips over HTTP."""

import gzip

import pytest

from tests.scheme import answer, household, km, problem, trip

HOMES = "household_id,lat,lon\n007,48.1,11.5\n<script>,48.2,11.5\n"


def load(scheme, name, content, **query):
    """Upload a file."""
    headers = {"Content-Type": "text/csv"}
    return scheme.http.post(f"/v1/admin/{name}", content=content, params=query, headers=headers)


def stored(scheme, name):
    """Read back what was loaded."""
    return answer(scheme.http.get(f"/v1/admin/{name}"))[name]


@pytest.mark.parametrize(
    "content", [HOMES.encode(), HOMES.replace(",", ";").replace(".", ",").encode("utf-16")]
)
def test_a_file_is_read_as_people_save_it(scheme, content):
    assert answer(load(scheme, "households", content))["rows"] == 2
    homes = [(each["household_id"], each["lat"]) for each in stored(scheme, "households")]
    assert homes == [("007", 48.1), ("<script>", 48.2)]


def test_loading_again_updates_only_what_differs(scheme):
    answer(load(scheme, "households", HOMES))
    assert answer(load(scheme, "households", HOMES.replace("48.2", "48.3")))["changed"] == 1
    assert [each["lat"] for each in stored(scheme, "households")] == [48.1, 48.3]


def test_bad_rows_are_all_named_and_nothing_is_stored(scheme):
    content = HOMES + "007,48.1,11.5\nh4,0,0\n"
    errors = problem(load(scheme, "households", content), 422, "invalid_input")["errors"]
    assert [each["row"] for each in errors] == [4, 5]
    assert (stored(scheme, "households"), scheme.events()) == ([], [])
    skipped = answer(load(scheme, "households", content, skip_bad_rows=True))["skipped"]
    assert (skipped, len(stored(scheme, "households"))) == (errors, 2)


def test_a_later_file_is_held_to_the_service_area(scheme):
    answer(load(scheme, "households", HOMES))
    problem(load(scheme, "households", "household_id,lat,lon\nh,11.5,48.1\n"), 422, "invalid_input")


def test_a_trip_of_an_unknown_household_is_named(scheme):
    scheme.load([household("h", 0)])
    rows = [trip("t1", "h", 0, 1, "08:00"), trip("t2", "nobody", 0, 1, "08:00")]
    (error,) = problem(scheme.http.post("/v1/admin/trips", json=rows), 422, "invalid_input")[
        "errors"
    ]
    assert (error["row"], error["field"]) == (2, "household_id")
    assert stored(scheme, "trips") == []


def test_a_diary_takes_its_options_from_the_query(scheme):
    scheme.load([household("h", 0)])
    diary = [{"trip_id": "t", "household_id": "h", "origin": km(0), "destination": km(1)}]
    diary[0] |= {"depart": "08:00", "arrive": "08:20"}
    query = {"date": "2030-04-10", "timezone": "Europe/Berlin", "flex": "5"}
    answer(scheme.http.post("/v1/admin/trips", json=diary, params=query))
    assert stored(scheme, "trips")[0]["earliest_departure"] == "2030-04-10T05:55:00+00:00"
    for wrong in ({"timezone": "Mars/Olympus"}, {"dat": "2030-04-10"}):
        response = scheme.http.post("/v1/admin/trips", json=diary, params=query | wrong)
        assert problem(response, 422, "invalid_input")["errors"][0]["field"] in wrong


def test_what_is_listed_can_be_loaded_again_unchanged(open_scheme):
    scheme = open_scheme(timezone="Europe/Berlin")
    weekly = {"rrule": "FREQ=WEEKLY", "except_dates": ["2030-04-17"], "person_id": "p"}
    scheme.load([household("a/b", 0, "c 1")], [trip("x/y", "a/b", 0, 1, "08:00", **weekly)])
    for name in ("households", "trips"):
        again = scheme.http.post(f"/v1/admin/{name}", json=stored(scheme, name))
        assert answer(again)["changed"] == 0
    own = answer(scheme.http.get("/v1/households/a/b/trips"))["trips"]
    assert own == [each | {"origin_name": "home"} for each in stored(scheme, "trips")]
    answer(scheme.http.delete("/v1/admin/trips/x/y"), 204)


def test_a_survey_is_read_with_the_options_of_the_commands(scheme):
    answer(load(scheme, "households", "household_id,lat,lon\na,48.1,11.5\nb,48.1,11.5\n"))
    content = gzip.compress(
        b"hh_id,o_lat,o_lon,d_lat,d_lon,date,depart,mode\n"
        b"a,48.1,11.5,48.2,11.5,2012-03-01,480,1\n"
        b"b,48.1,11.5,48.2,11.5,2012-09-03,480,1\n"
        b"b,48.1,11.5,48.2,11.5,2012-09-03,900,2\n"
    )
    options = {"timezone": "UTC", "time_unit": "minutes", "modes": "1", "date": "2030-04-10"}

    assert "one_day" in answer(load(scheme, "trips", content, **options))["warnings"][0]
    loaded = answer(load(scheme, "trips", content, **options, one_day=True))
    assert (loaded["rows"], loaded["warnings"]) == (2, [])
    assert "a-20300410T0800" in [each["trip_id"] for each in stored(scheme, "trips")]


def test_listed_households_can_be_uploaded_as_they_are(scheme):
    listed = answer(scheme.commuters(0).http.get("/v1/admin/households"))["households"]
    scheme.load(listed)
    assert answer(scheme.http.get("/v1/admin/households"))["households"] == listed
