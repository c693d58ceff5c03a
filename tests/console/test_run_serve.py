"""An empty service, exactly as `./run serve` starts it, from its first screen to its second day.

It is slow to start and to set up, so one test uses it throughout. After each action, what the
screen says is compared with what the API holds. The first day is Wednesday, 10 April 2030.
"""

import os
import re
from urllib.parse import quote

from playwright.sync_api import expect

from tests.console.checks import DASH, check_keyboard, check_today, check_view, check_words
from tests.console.pages import (
    accept,
    ask,
    close,
    coordinates,
    day,
    dialog,
    fill,
    item,
    later,
    open_item,
    open_tab,
    press,
    submit,
    toast,
)
from tests.console.running import running
from tests.console.walk import Walk
from tests.scheme import answer, request, seconds

NARROW_PX = 320
VEHICLE_IDS = ["van", "spare-car"]
OWN = "/households/Meier"
SEED = int(os.environ.get("COFLEET_TEST_WALK_SEED", "0"))


def test_a_scheme_is_set_up_and_lived_in(open_page, tmp_path):
    with running(tmp_path) as service:
        service.set_clock(seconds("03:00"))
        operator = open_page(f"{service.url}/#key={service.key}")
        link = set_up(operator, service)
        member = sign_in_by_pasting(open_page(service.url, NARROW_PX), link)

        ask_for_a_place_too_far_away(member)
        add_the_days_that_fit(member, service)
        skip_both_ways(member, service)
        change_one_day(member, service)
        undo_a_skip_while_away(member, service)
        compare_costs_and_rent(member, service)
        lose_the_van(operator, member, service)
        see_the_next_day(member, operator, service)

        keys = [{"role": "renter", "renter_id": "Ann"}, {"role": "treasurer"}]
        renter, treasurer = (
            open_page(f"{service.url}/#key={quote(key['key'])}", NARROW_PX)
            for key in (answer(service.http.post("/admin/keys", json=it), 201) for it in keys)
        )
        expect(renter.get_by_role("heading", name="Book a rental")).to_be_visible()
        check_screen(renter)
        for page in (member, operator):
            check_every_screen(page)
        # The operator comes last, since it may remove anything.
        for page, steps in ((member, 14), (renter, 10), (treasurer, 2), (operator, 6)):
            Walk(page, SEED, VEHICLE_IDS, somebody_else(service)).through_every_tab(steps)
            page.close()


def next_step(page, title, button):
    """Presses a button of the step that the console says is next."""
    step = item(open_tab(page, "Attention"), "Next")
    expect(step.locator("strong")).to_have_text(title)
    check_words(page, VEHICLE_IDS)
    press(step, button)


def set_up(page, service):
    """Follows the steps, and returns a member's invitation."""
    next_step(page, "Time zone", "Choose the time zone")
    fill(dialog(page), {"Time zone": "Europe/Berlin"})
    with page.expect_navigation(timeout=120_000):
        press(page, "Set it")
    assert service.get("/me")["timezone"] == "Europe/Berlin"

    for name in ("..", "Meier"):
        press(page.get_by_role("tabpanel"), "Add a household")
        fill(dialog(page), {"Name": name, "Home": coordinates(0)})
        submit(page, "Save", f"Household {name} is saved.")
    next_step(page, "Cluster", "Put them in one cluster")
    fill(dialog(page), {"Name of the cluster": "Linden"})
    submit(page, "Save", "2 households put in cluster Linden.")
    next_step(page, "Vehicles", "Add a vehicle")
    fill(dialog(page, "Add a vehicle"), {"Name": "van", "Label or plate": "M-CF 12"})
    submit(page, "Save", "Vehicle M-CF 12 is saved.")

    next_step(page, "Trips", "Add a trip")
    fill(dialog(page, "Whose trip"), {"Household": ".."})
    press(page, "Go on")
    weekly = {"To": coordinates(-6), "What for": "Market", "Repeat": "Every week"}
    fill(dialog(page, "Ask for"), later("2030-04-12", "07:45", "08:05") | weekly)
    submit(page, "Save the trip", "The trip is saved.")
    next_step(page, "Plan", "Preview a plan")
    expect(page.get_by_text("It uses your own 1 vehicle.")).to_be_visible(timeout=600_000)
    press(page, "Apply this plan")
    press(page, "See what is next")
    [cluster] = service.get("/admin/schedule")["clusters"]
    assert [each["id"] for each in cluster["vehicles"]] == ["van"]
    expect(open_item(page, "Households", "..")).to_contain_text(f"Every Fri, 07:45 {DASH} 08:05")

    next_step(page, "Prices", "Set prices")
    press(page.get_by_role("tabpanel", name="Money"), "Set prices")
    fees = {"Notice to cancel (minutes)": "20160", "Fee without notice (%)": "50"}
    fill(dialog(page), {"Currency": "EUR", "Each hour": "99999999999"} | fees)
    press(page, "Save the prices")
    expect(dialog(page).get_by_role("alert")).to_contain_text(
        "“Each hour” must be at most 100,000,000.00"
    )
    fill(dialog(page), {"Each hour": "6", "A vehicle for a day": "20"})
    submit(page, "Save the prices", "The prices are set.")
    next_step(page, "Invitations", "Invite a person")
    person = {"Name": "Mia", "Mail address": "mia@example.org", "Household": "Meier"}
    fill(dialog(page, "Invite a person"), person)
    press(dialog(page), "Invite")
    link = page.get_by_label("Link", exact=True).input_value()
    close(page)
    expect(page.get_by_text("Setting up")).to_have_count(0)
    expect(page.get_by_text("Nothing is wrong")).to_be_visible()
    return link


def sign_in_by_pasting(page, link):
    page.emulate_media(color_scheme="dark")
    expect(page.get_by_label("Key")).to_be_focused()
    check_view(page)
    page.keyboard.insert_text(link)
    page.keyboard.press("Enter")
    press(page, "No")
    return page


def days_of(rides, purpose):
    return [int(when[-2:]) for when, each in rides if each == purpose]


def ask_for_a_place_too_far_away(member):
    panel = open_tab(member, "Book")
    fill(panel, {"To": coordinates(900)})
    press(panel, "Show the choices")
    expect(panel.get_by_role("alert")).to_contain_text("the limit is 300 km.")
    check_words(member)


def add_the_days_that_fit(page, service):
    """A neighbour has the vehicle every Friday morning, and once on Monday the 15th."""
    kept = {"start": "2030-04-15T07:00", "duration_s": 7200}
    answer(service.http.post("/households%2F../reservations", json=kept), 201)
    school = {"To": coordinates(6), "What for": "School", "Repeat": "Every weekday"}
    form = ask(page, later("2030-04-11", "07:45", "08:05") | school)
    left_out = "Left out, as no vehicle is free: any Fri; Mon 15 Apr."
    expect(form).to_contain_text(left_out)
    check_view(page)
    accept(page, "Add the days that fit", left_out)
    expect(toast(page)).to_contain_text("Every Mon, Tue, Wed and Thu, 07:45")
    assert days_of(check_today(page, service, "Meier"), "School") == [11, 16, 17, 18]

    press(open_tab(page, "Trips"), "Way back")
    ask(page, {"Ready from": "15:00", "Arrive by": "15:30", "What for": "Teatime"})
    accept(page, "Add the trip", "First pick-up Thu 11 Apr, 15:00.")
    assert days_of(check_today(page, service, "Meier"), "Teatime") == [11, 16, 17, 18]


def skip_both_ways(page, service):
    press(item(day(page, "Wed 17 Apr"), "School"), "Skip this day")
    expect(page.get_by_label("Also skip the other way, at 15:00")).to_be_checked()
    submit(page, "Skip", "Wed 17 Apr is skipped both ways.")
    rides = check_today(page, service, "Meier")
    assert days_of(rides, "School") == days_of(rides, "Teatime") == [11, 16, 18]


def change_one_day(page, service):
    press(item(day(page, "Tue 16 Apr"), "School"), "Change this day")
    fill(dialog(page), {"Ready from": "09:00", "Arrive by": "09:20"})
    with page.expect_request(lambda it: it.method == "PATCH") as sent:
        submit(page, "Save the change", "Pick-up Tue 16 Apr, 09:00.")
    assert sent.value.post_data_json.keys() == {"earliest_departure", "latest_arrival"}
    rides = check_today(page, service, "Meier")
    assert [rides[f"2030-04-{it}", "School"]["pickup"][11:13] for it in (16, 18)] == ["09", "07"]


def undo_a_skip_while_away(page, service):
    panel = open_tab(page, "Trips")
    press(panel, "Add time away")
    fill(dialog(page), {"First day": "2030-04-17", "Last day": "2030-04-17"})
    submit(page, "Pause the trips", "Trips are paused: Wed 17 Apr.")
    press(item(panel, "Teatime").locator(".item-head", has_text="Wed 17 Apr").last, "Undo")
    expect(toast(page)).to_contain_text("no vehicle comes, since you are away then")
    assert days_of(check_today(page, service, "Meier"), "Teatime") == [11, 16, 18]


def compare_costs_and_rent(page, service):
    form = ask(page, {"Keep for": "2 h"} | later("2030-04-13", "10:00"))
    expect(form).to_contain_text(re.compile("own vehicle.*10:00.*Or a rental.*€12.00"))
    form.get_by_text("More choices").click()
    fill(form, {"Passengers": "9"})
    expect(form).to_contain_text("the largest vehicle seats 4")
    expect(form.get_by_role("button", name="Wait for a vehicle")).to_have_count(0)
    fill(form, {"Passengers": "1", "Keep for": "3 h"})
    expect(form).to_contain_text("€18.00")

    tariff = service.get("/admin/tariff") | {"per_hour_minor": 800}
    answer(service.http.put("/admin/tariff", json=tariff))
    press(form, "Book this rental")
    expect(form).to_contain_text("The cost has risen to €24.00, so nothing was done.")
    accept(page, "Book this rental", f"Booked: Sat 13 Apr, 10:00 {DASH} 13:00, €24.00.")

    press(item(page.get_by_role("tabpanel"), "Vehicle M-CF 12"), "Change")
    fill(dialog(page), {"Keep for": "1 h"})
    expect(dialog(page)).to_contain_text(re.compile("includes a fee of €8.00.€16.00"))
    check_view(page)
    submit(page, "Save the change", f"Changed: Sat 13 Apr, 10:00 {DASH} 11:00, €16.00.")
    [rental] = service.get("/rentals", renter_id="household:Meier")["rentals"]
    assert (rental["duration_s"], rental["charged_minor"]) == (3600, 1600)
    assert rental["latest_arrival"] == "2030-04-13T13:15:00+02:00"


def lose_the_van(operator, member, service):
    """The van is out for tomorrow's school run, until a second vehicle comes."""
    press(open_item(operator, "Vehicles", "M-CF 12"), "Withdraw for a time")
    fill(dialog(operator), {"Start": "2030-04-11T07:00", "Back at its base by": "2030-04-11T09:00"})
    press(operator, "Preview")
    expect(dialog(operator, "Withdraw vehicle M-CF 12?")).to_contain_text("Meier: School")
    press(operator, "Withdraw it")
    expect(dialog(operator, "Done, at a cost")).to_contain_text("1 trip left without a vehicle")
    close(operator)
    expect(open_tab(operator, "Attention")).to_contain_text("Trips at risk")
    check_words(operator, VEHICLE_IDS)

    notices = member.get_by_role("log")
    expect(notices).to_contain_text(
        re.compile(r"School \(Thu 11 Apr, 07:4.\) has no vehicle. The vehicle is out of service.")
    )
    press(notices, "Rent instead")
    form = member.get_by_role("tabpanel")
    for label, value in {"From": "Home", "Day": "2030-04-11", "Arrive by": "08:05"}.items():
        expect(form.get_by_label(label, exact=True)).to_have_value(value)
    expect(form).to_contain_text("No vehicle is for rent")
    check_view(member)

    spare = [{"vehicle_id": "spare-car", "cluster_id": "Linden", "label": "M-CF 13"}]
    answer(service.http.post("/admin/vehicles", json=spare))
    expect(notices).to_contain_text("is now in vehicle M-CF 13.")
    assert (
        check_today(member, service, "Meier")["2030-04-11", "School"]["vehicle_id"] == "spare-car"
    )


def see_the_next_day(member, operator, service):
    """The extension keeps all that was said: no Friday, the skipped day, and the changed one."""
    service.go_to_next_day()
    for page in (member, operator):
        page.reload()
    rides = check_today(member, service, "Meier")
    assert days_of(rides, "School") == days_of(rides, "Teatime") == [11, 16, 18]
    assert rides["2030-04-16", "School"]["pickup"][11:16] == "09:00"
    market = service.get("/households%2F../itinerary")["trips"]
    assert [each["pickup"][:10] for each in market] == ["2030-04-12", "2030-04-19"]
    expect(open_tab(member, "Rentals")).to_contain_text(re.compile("Confirmed.*€16.00"))
    so_far = service.get("/admin/statement", first_day="2030-04-01", last_day="2030-04-11")
    assert 0 < so_far["cost_minor"] <= 4 * 2000
    account = open_tab(member, "Account")
    expect(account.get_by_text("So far")).to_be_visible()
    expect(account.get_by_role("row", name="Total")).to_contain_text(
        f"€{so_far['cost_minor'] / 100:.2f}"
    )


def check_every_screen(page):
    """Each tab, and the first page that it lists, at 320 px and in dark mode."""
    page.set_viewport_size({"width": NARROW_PX, "height": 800})
    page.emulate_media(color_scheme="dark")
    page.get_by_role("tab").first.press("Home")
    for name in page.get_by_role("tab").all_inner_texts():
        panel = page.get_by_role("tabpanel", name=name)
        expect(panel.get_by_role("heading").first).to_be_visible()
        check_screen(page)
        if name in ("Clusters", "Households", "Vehicles"):
            if not panel.get_by_role("button", name=f"All {name}").count():
                panel.locator("button.item").last.press("Enter")
                expect(panel.get_by_role("button", name=f"All {name}")).to_be_visible()
            else:
                panel.get_by_role("button", name=f"All {name}").press("Enter")
            check_screen(page)
        page.get_by_role("tab", name=name, exact=True).press("ArrowRight")


def check_screen(page):
    check_view(page)
    check_words(page, VEHICLE_IDS)
    check_keyboard(page)


def somebody_else(service):
    """Returns what makes a change behind a page's back. The service may refuse it."""
    http = service.http

    def change(rng):
        hour = rng.randrange(30, 120)
        rentals = service.get("/rentals", status="confirmed")["rentals"]
        trips = service.get("/admin/trips")["trips"]
        booking = request(
            0, f"{hour}:00", f"{hour + 2}:00", renter_id=rng.choice(["Ann", "household:Meier"])
        )
        changes = [
            lambda: http.post("/rentals", json=booking),
            lambda: http.post("/rentals", json=booking | {"hold": True}),
            lambda: http.post(f"/admin/vehicles/{rng.choice(VEHICLE_IDS)}/breakdowns"),
            *(lambda it=it: http.delete(f"/rentals/{it['id']}") for it in rentals[:1]),
            *(lambda it=it: http.delete(f"{OWN}/trips/{it['trip_id']}") for it in trips[:1]),
        ]
        assert rng.choice(changes)().status_code < 500

    return change
