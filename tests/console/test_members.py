"""What households and renters do on a phone, besides the week of test_week.py."""

import re

import pytest
from playwright.sync_api import expect

from app.service.rentals.waiting_list import serve_waiting_list
from tests.console.checks import check_view
from tests.console.pages import (
    PHONE_PX,
    accept,
    ask,
    close,
    coordinates,
    dialog,
    fill,
    fill_request,
    find_place,
    item,
    later,
    open_tab,
    press,
    secret,
    submit,
    toast,
)
from tests.scheme import answer, at, household, km, trip
from tests.service.stand_in import with_stand_in
from tests.streets.extracts import MARKUP, write_extract

WEDNESDAY = "2030-04-10"


@pytest.fixture
def open_phone(open_console):
    def open_one(scheme, role, name):
        return open_console(scheme, secret(scheme.key(role, **{f"{role}_id": name})), PHONE_PX)

    return open_one


def test_a_household_reads_adds_changes_and_drops_its_own_trips(scheme, open_phone):
    page = open_phone(scheme.commuters(0, 20), "household", "ha")
    rides = page.get_by_role("tabpanel").get_by_role("listitem")
    expect(rides).to_have_text([re.compile("08:00 . 08:10Home → .*a-1"), re.compile("17:00")])

    press(open_tab(page, "Trips"), "Add a trip")
    places = {"What for": "Dentist", "From": coordinates(60), "To": coordinates(61)}
    form = ask(page, places | later(WEDNESDAY, "08:00", "08:05"))
    expect(form).to_contain_text("The cluster's vehicles cannot take this trip: ")
    fill(form, {"From": coordinates(6), "To": coordinates(7), "Ready from": "12:00"})
    expect(form.get_by_label("I mean the next day")).to_be_visible()
    expect(form.locator(".outcome")).to_be_empty()
    fill(form, {"Arrive by": "12:30"})
    accept(page, "Add the trip", "Pick-up Wed 10 Apr, 12:00.")

    panel = open_tab(page, "Trips")
    press(item(panel, "Dentist"), "Change")
    fill(dialog(page), {"Ready from": "13:00", "Arrive by": "13:30"})
    submit(page, "Save the change", "The trip is changed: ")
    expect(item(panel, "Dentist")).to_contain_text("13:00 \N{EN DASH} 13:30")

    press(item(panel, "17:00"), "Drop")
    press(page, "Drop the trip")
    expect(panel.get_by_role("listitem")).to_have_count(2)
    assert "a-back" not in scheme.served_by()


def test_a_trip_that_would_displace_a_rental_is_confirmed_first(scheme, open_phone, open_console):
    renter = scheme.commuters(0).key("renter", renter_id="ann")
    rental = scheme.book(6, "11:00", "13:00", headers=renter)
    renters_page = open_console(scheme, secret(renter), PHONE_PX)
    expect(item(renters_page, "Confirmed")).to_be_visible()
    page = open_phone(scheme, "household", "ha")
    form = ask(page, {"To": coordinates(6)} | later(WEDNESDAY, "12:00", "12:15"))
    expect(form).to_contain_text("1 rental would be left without")
    assert scheme.rental(rental)["status"] == "confirmed"

    press(page, "Add the trip anyway")
    expect(dialog(page, "Done, at a cost")).to_contain_text("An owner's trip needs the vehicle")
    expect(toast(page)).to_be_empty()
    expect(renters_page.get_by_role("log")).to_contain_text("is lost. An owner's trip needs")
    expect(item(renters_page, "Lost")).to_be_visible()


def test_time_away_and_a_skipped_day_can_be_undone(open_scheme, open_phone):
    scheme = open_scheme(timezone="UTC", horizon_days=7)
    scheme.load([household("h", 0, "a")], [trip("work", "h", 0, 6, "08:00", rrule="FREQ=DAILY")])
    scheme.plan()
    planned = set(scheme.served_by())
    page = open_phone(scheme, "household", "h")
    panel = open_tab(page, "Trips")
    press(panel, "Add time away")
    fill(dialog(page), {"First day": "2030-04-12", "Last day": "2030-04-13"})
    submit(page, "Pause the trips", "Trips are paused: Fri 12 Apr \N{EN DASH} Sat 13 Apr.")
    press(panel, "Skip a day")
    submit(page, "Skip this day", "Wed 10 Apr is skipped.")
    assert planned - set(scheme.served_by()) == {f"work@2030-04-{day}" for day in (10, 12, 13)}

    press(panel, "Bring the trips back")
    expect(toast(page)).to_have_text("The trips are planned again.")
    press(panel, "Undo")
    expect(toast(page)).to_have_text("The trip is back, with its pick-up Wed 10 Apr, 08:00.")
    assert set(scheme.served_by()) == planned

    press(panel, "Way back")
    times = {"Day": "2030-04-13", "Ready from": "17:00", "Arrive by": "17:30"}
    ask(page, {**times, "Repeat": "Every weekday"})
    accept(page, "Add the trip", "First pick-up Mon 15 Apr, 17:00.")
    assert min(each[-10:] for each in set(scheme.served_by()) - planned) == "2030-04-15"


def test_the_way_back_repeats_on_the_same_days_and_is_as_private(open_scheme, open_phone):
    scheme = open_scheme(timezone="UTC", horizon_days=21)
    weekly = {"rrule": "FREQ=WEEKLY", "shareable": False, "except_dates": ["2030-04-24"]}
    scheme.load([household("h", 0, "a")], [trip("out", "h", 0, 6, "08:00", **weekly)])
    scheme.clock.set("53:00")
    scheme.plan()
    page = open_phone(scheme, "household", "h")
    press(open_tab(page, "Trips"), "Way back")
    ask(page, {"Ready from": "17:00", "Arrive by": "17:30"})
    accept(page, "Add the trip", "The trip is added: Every Wed, 17:00")
    _, back = answer(scheme.http.get("/v1/admin/trips"))["trips"]
    assert weekly.items() <= back.items()
    days = [each[-5:] for each in scheme.served_by() if each.startswith(back["trip_id"])]
    assert days == ["04-17", "05-01"]


def test_a_member_is_asked_before_taking_a_stand_in_back(scheme, open_phone):
    page = open_phone(with_stand_in(scheme), "household", "hb")
    places = {"From": coordinates(20), "To": coordinates(21)}
    form = ask(page, places | later(WEDNESDAY, "12:00", "12:02"))
    expect(form).to_contain_text("1 trip would be left without a vehicle.")
    expect(form).to_contain_text("Another cluster's trip")


def test_a_member_keeps_a_vehicle_or_is_offered_a_rental(scheme, open_phone):
    page = open_phone(scheme.commuters(0, 1), "household", "ha")
    wanted = {"Keep for": "2 h"} | later(WEDNESDAY, "12:00")
    ask(page, wanted)
    accept(page, "Keep it", "A vehicle is yours")
    expect(ask(page, wanted)).to_contain_text("No vehicle is free for that long")
    accept(page, "Book this rental", "Booked: ")
    expect(item(page, "Vehicle a-1")).to_contain_text("Own vehicle")
    expect(item(page, "Vehicle b-1")).to_contain_text("No charge")


def test_a_rental_takes_the_place_of_a_trip_that_has_no_vehicle(scheme, open_phone):
    answer(scheme.commuters(1).http.post("/v1/admin/vehicles/adopt"))
    scheme.load([household("h", 0, "c")], [trip("t", "h", 6, 5, "13:00", 600)])
    scheme.plan()
    page = open_phone(scheme, "household", "h")
    expect(page.get_by_text("Its cluster has no vehicle.")).to_be_visible()
    press(page, "Rent instead")
    accept(page, "Book this rental", "The trip that it replaces is called off.")
    [rental] = answer(scheme.http.get("/v1/rentals"))["rentals"]
    assert (rental["start"], rental["destination"]) == (at("13:00"), km(5))
    assert answer(scheme.http.get("/v1/households/h/trips"))["trips"] == []


def test_a_refused_renter_waits_and_confirms_and_changes_what_comes_free(scheme, open_phone):
    other = scheme.commuters(0).book(6, "09:00", "12:00")
    page = open_phone(scheme, "renter", "ann")
    fill_request(open_tab(page, "Book"), 6, 7, "10:00", "11:00")
    press(page, "Wait for a vehicle")
    expect(item(page, "Waiting")).to_be_visible()
    scheme.cancel(other)
    serve_waiting_list(scheme.context)
    expect(page.get_by_role("log")).to_contain_text("A vehicle came free")
    check_view(page)
    press(item(page, "On hold"), "Confirm")
    expect(page.get_by_role("log")).to_be_empty()
    press(item(page, "Confirmed"), "Change")
    fill(dialog(page), {"Keep for": "1 h", "Earliest start": "2030-04-10T14:00"})
    submit(page, "Save the change", "Changed: Wed 10 Apr, 14:00 \N{EN DASH} 15:00")

    press(open_tab(page, "Account"), "Make a calendar link")
    link = dialog(page).get_by_label("Link", exact=True).input_value()
    assert "DTSTART:20300410T140000Z" in scheme.http.get(link).text
    close(page)
    press(page, "Revoke")
    submit(page, "Revoke it", "The calendar link is revoked.")
    assert scheme.http.get(link).status_code == 404


def test_places_are_found_saved_and_chosen_on_the_map_as_text(open_scheme, open_phone, tmp_path):
    scheme = open_scheme(streets_file=write_extract(tmp_path / "town.osm")).commuters(0)
    page = open_phone(scheme, "household", "ha")
    expect(page.get_by_text("OpenStreetMap contributors")).to_be_visible()
    page.wait_for_function("""() => {
        const canvas = document.querySelector("canvas.streets"), { width, height } = canvas;
        return canvas.getContext("2d").getImageData(0, 0, width, height).data.some(Boolean);
    }""")
    expect(item(page, "08:00")).to_contain_text("Home → École du Parc")

    press(open_tab(page, "Account"), "Save a place")
    fill(dialog(page), {"Name": "<b>Gran</b>"})
    find_place(dialog(page), "Where", "cafe", MARKUP)
    submit(page, "Save it", "<b>Gran</b> is saved.")
    expect(item(page, "<b>Gran</b>")).to_contain_text(MARKUP)

    press(open_tab(page, "Today"), "Ask for a vehicle")
    find_place(page, "To", "gran", "<b>Gran</b>")
    press(page, "Choose on the map: To")
    expect(dialog(page).locator("strong")).to_have_text("<b>Gran</b>")
    check_view(page)
    press(page, "Use this place")
    accept(page, "Send a vehicle", "picks you up at 05:0")
    expect(page.locator(".map").get_by_text("<b>Gran</b>")).to_be_visible()
    assert page.locator("main img, main b").count() == 0


def test_a_rider_sees_when_their_late_vehicle_is_expected(scheme, open_phone):
    scheme.load([household("h", 0, "a")], [trip("t", "h", 0, 6, "08:00", slack_s=3600)])
    scheme.plan()
    scheme.clock.set("07:59")
    page = open_phone(scheme, "household", "h")
    expect(item(page, "08:00")).to_be_visible()
    answer(scheme.http.post("/v1/vehicles/a-1/reports", json={"at": at("07:59"), **km(-3)}))
    expect(page.get_by_role("tabpanel")).to_contain_text("Your vehicle is expected at 08:04")
    expect(page.get_by_role("img", name="Vehicle a-1")).to_be_attached()


def test_places_are_named_once_the_streets_have_been_indexed(open_scheme, open_phone, tmp_path):
    scheme = open_scheme(streets_file=write_extract(tmp_path / "town.osm")).commuters(0)
    page = open_phone(scheme, "household", "ha")
    indexing = answer(scheme.http.get("/v1/map")) | {"status": "indexing"}
    page.route("**/v1/map", lambda route: route.fulfill(json=indexing))
    page.reload()
    expect(item(page, "08:00")).to_contain_text("Home → Pin at 48.054")
    page.unroute("**/v1/map")
    expect(item(page, "08:00")).to_contain_text("Home → École du Parc")
