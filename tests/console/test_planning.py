from playwright.sync_api import expect

from tests.console.pages import (
    bar,
    choose_file,
    loaded,
    open_tab,
    press,
    row,
    run_plan,
    total,
)
from tests.scheme import household, trip
from tests.service.stand_in import CLASH, with_stand_in

HOUSEHOLDS = "nr,lat,lon\nh1,48,11\nh2,48.001,11\n"
TRIPS = """\
trip_id,nr,origin_lat,origin_lon,destination_lat,destination_lon,earliest_departure,latest_arrival
t1,h1,48,11,48.05,11,2030-04-12T08:00,2030-04-12T08:30
t2,nobody,48,11,48.05,11,2030-04-12T09:00,2030-04-12T09:30
"""


def test_files_become_a_plan_with_each_fault_told_by_row(scheme, open_console):
    page = open_console(scheme)
    press(page, "Upload files")
    panel = page.get_by_role("tabpanel")
    choose_file(panel, "Households", HOUSEHOLDS)
    choose_file(panel, "Trips", TRIPS)
    press(panel, "Upload")
    expect(panel).to_contain_text("Nothing was loaded from households.csv.")
    expect(panel).to_contain_text("the option “Column names” (such as household_id=HEADER)")

    panel.get_by_text("Reading options").click()
    panel.get_by_label("Column names").fill("household_id=nr")
    panel.get_by_label("Time zone").fill("Europe/Berlin")
    press(panel, "Upload")
    expect(panel).to_contain_text("2 households read, 2 new or changed.")
    expect(panel.locator("tbody td")).to_contain_text(["3", "nobody"])

    panel.get_by_label("Skip bad rows").check()
    press(panel, "Upload")
    expect(panel).to_contain_text("1 trip read, 1 new or changed.1 row skipped.")

    run_plan(page, scheme, "Preview a plan")
    expect(panel).to_contain_text("0 → 1 vehicle")
    assert scheme.vehicles() == {}
    run_plan(page, scheme, "Apply this plan")
    expect(panel).to_contain_text("The plan is live")
    expect(bar(page, "Owners' trip · 06:")).to_be_visible()
    expect(page.get_by_label("Day", exact=True)).to_have_value("2030-04-12")


def test_a_preview_of_one_stale_cluster_names_the_rental_it_would_displace(scheme, open_console):
    rental = scheme.commuters(0, 200).book(6, "10:00", "12:00")
    page = loaded(open_console(scheme))
    scheme.load(
        trips=[trip("a-noon", "ha", 6, 7, "11:00"), trip("b-noon", "hb", 206, 207, "11:00")]
    )
    expect(total(page, "Stale")).to_have_text("2")
    expect(row(page, "a-1").get_by_role("img", name="Stale")).to_be_visible()

    open_tab(page, "Clusters").get_by_role("button", name="a Stale").click()
    run_plan(page, scheme, "Preview a re-plan of this cluster")
    panel = page.get_by_role("tabpanel")
    expect(panel).to_contain_text("1 rental affected: 0 moved, 1 displaced.")
    expect(panel.get_by_role("row", name="10:00")).to_contain_text("Displaced")
    assert scheme.rental(rental)["status"] == "confirmed"

    run_plan(page, scheme, "Apply this plan")
    expect(panel).to_contain_text("The plan is live, at a cost")
    expect(total(page, "Stale")).to_have_text("1")
    expect(bar(page, "a-noon")).to_be_visible()
    expect(bar(page, "Rental")).to_have_count(0)


def test_a_cluster_says_why_it_needs_its_fleet_and_what_is_unplanned(open_scheme, open_console):
    scheme = open_scheme(timezone="UTC", horizon_days=1)
    trips = [
        trip("north", "h1", 0, 6, "08:00", rrule="FREQ=DAILY"),
        trip("south", "h2", 0, -6, "08:05", rrule="FREQ=DAILY"),
        trip("crowd", "h2", 0, 1, "12:00", passengers=9),
    ]
    scheme.load([household("h1", 0, "a"), household("h2", 0, "a")], trips)
    scheme.plan()
    page = open_console(scheme)
    open_tab(page, "Clusters").get_by_role("button", name="a 1 unplanned").click()
    panel = page.get_by_role("tabpanel")
    expect(panel).to_contain_text("Why 2 vehiclesProven minimum")
    expect(panel).to_contain_text("One vehicle cannot serve both trips north and south")
    [unplanned] = scheme.schedule()["unplanned"]
    expect(panel.get_by_role("row", name="crowd")).to_contain_text(
        unplanned["reason"], ignore_case=True
    )

    panel.get_by_role("button", name="south · h2 08:05").click()
    expect(bar(page, "south")).to_have_attribute("aria-selected", "true")


def test_a_preview_shows_the_trips_that_the_plan_would_put_at_risk(scheme, open_console):
    with_stand_in(scheme).load(trips=[trip("b-noon", "hb", *CLASH)])
    page = loaded(open_console(scheme))
    panel = open_tab(page, "Plan")
    run_plan(page, scheme, "Preview changes")
    expect(panel).to_contain_text("1 trip put at risk.")
    expect(panel.get_by_role("row", name="a-noon")).to_contain_text("An owner's trip needs")
    run_plan(page, scheme, "Apply this plan")
    expect(panel).to_contain_text("The plan is live, at a cost")
