import pytest
from playwright.sync_api import expect

from tests.console.pages import bar, choose_file, loaded, open_tab, press, row, total
from tests.scheme import answer, at, household, trip

MARKUP = "<img src=x onerror=alert(1)><script>alert(2)</script>"


def test_a_row_shows_every_kind_of_time_as_it_changes(scheme, open_console):
    page = loaded(open_console(scheme.commuters(0)))
    vehicle = row(page, "a-1")
    expect(bar(vehicle, "Owners' trip")).to_have_count(2)
    rental = scheme.book(9, "12:00", "15:00")
    for words in ("Rental · 12:00", "Empty driving · 11:51", "Free window · 15:00"):
        expect(bar(vehicle, words)).to_be_visible()
    day, rented = vehicle.locator(".track").bounding_box(), bar(vehicle, "Rental").bounding_box()
    assert (rented["x"] - day["x"]) / day["width"] == pytest.approx(12 / 24, abs=0.002)
    assert rented["width"] / day["width"] == pytest.approx(3 / 24, abs=0.002)

    scheme.cancel(rental)
    period = {"start": at("16:00"), "end": at("20:00")}
    answer(scheme.http.post("/v1/admin/vehicles/a-1/withdrawals", json=period), 201)
    expect(bar(vehicle, "Withdrawn · 16:00")).to_be_visible()
    expect(bar(vehicle, "a-back · At risk")).to_be_visible()
    expect(total(page, "At risk")).to_have_text("1")
    expect(bar(vehicle, "Rental")).to_have_count(0)


def test_times_are_the_schemes_on_a_day_whose_midnight_is_skipped(open_scheme, open_console):
    scheme = open_scheme(timezone="America/Santiago")
    window = {
        "earliest_departure": "2030-09-08T08:00:00-03:00",
        "latest_arrival": "2030-09-08T08:10:00-03:00",
    }
    scheme.load([household("h", 0, "a")], [trip("t", "h", 0, 6, "08:00") | window])
    scheme.plan()
    page = open_console(scheme)
    expect(bar(page, "Owners' trip · 08:00")).to_be_visible()
    expect(page.get_by_label("Day", exact=True)).to_have_value("2030-09-08")
    expect(page.get_by_text("Times in America/Santiago")).to_be_visible()
    expect(page.locator(".hours span")).to_have_text([f"{hour:02}:00" for hour in range(1, 24)])

    press(page, "Today")
    expect(page.locator(".hours span")).to_have_count(24)
    expect(bar(page, "Owners' trip")).to_have_count(0)


def test_of_600_vehicles_only_those_in_view_are_drawn_and_all_can_be_reached(scheme, open_console):
    homes = [household(f"h{n}", n / 10, f"c{n}") for n in range(1, 201)]
    trips = [
        trip(f"t{n}-{k}", f"h{n}", 20 * k, 20 * k + 1, "08:00")
        for n in range(1, 201)
        for k in range(3)
    ]
    scheme.load(homes, trips)
    scheme.plan()
    page = loaded(open_console(scheme))
    grid = page.get_by_role("grid")
    expect(grid).to_have_attribute("aria-rowcount", "600")
    assert grid.get_by_role("row").count() < 40

    grid.press("End")
    expect(row(page, "c200-3")).to_be_in_viewport()
    assert grid.get_by_role("row").count() < 40
    for key in ("ArrowUp", "ArrowRight", "ArrowRight"):
        grid.press(key)
    expect(page.get_by_role("region", name="Timeline").get_by_role("status")).to_contain_text(
        "c200-2 "
    )
    active = page.locator(f"#{grid.get_attribute('aria-activedescendant')}")
    expect(active).to_have_attribute("role", "gridcell")

    page.get_by_label("Find a vehicle or trip").fill("t77-1")
    expect(grid.get_by_role("rowheader")).to_have_text([scheme.served_by()["t77-1"]])


def test_what_users_wrote_stays_text(scheme, open_console):
    trips = [trip(f"{MARKUP}{end}", MARKUP, 0, end, "08:00", purpose=MARKUP) for end in (6, -6)]
    trips = [each | {"essential": True} for each in trips]
    scheme.load([household(MARKUP, 0, MARKUP)], trips)
    scheme.plan()
    page = loaded(open_console(scheme))
    area, tooltip = page.get_by_role("application"), page.locator(".leaflet-tooltip").last
    area.hover()
    expect(tooltip).to_have_text(f"{MARKUP}: 1 household, 2 vehicles")
    area.click()
    panel = page.get_by_role("tabpanel")
    expect(panel.get_by_role("heading", name=f"Cluster {MARKUP}")).to_be_visible()
    expect(panel.get_by_role("button", name=f"{MARKUP}6 · {MARKUP} · {MARKUP}")).to_be_visible()
    area.hover()
    expect(tooltip).to_have_text(f"Home of {MARKUP}")
    bar(page, f"{MARKUP}6").click()
    expect(page.get_by_role("region", name="Timeline").get_by_role("status")).to_contain_text(
        f"{MARKUP}6"
    )

    choose_file(open_tab(page, "Upload"), "Households", "household_id,lat,lon\nh,<img src=x>,11\n")
    press(panel, "Upload")
    expect(panel.locator("tbody")).to_contain_text("<img src=x>")
    assert page.locator("main img, main script").count() == 0
