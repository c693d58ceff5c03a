"""The demo, exactly as `./run` starts it. It is slow to start, so one test uses it throughout."""

import re
from datetime import timedelta

from playwright.sync_api import expect

from tests.console.checks import check_today, check_view, check_words, clock_of
from tests.console.pages import (
    PHONE_PX,
    accept,
    ask,
    dialog,
    fill,
    find_place,
    later,
    loaded,
    open_item,
    open_tab,
    press,
    toast,
)
from tests.console.running import running


def test_a_member_of_the_demo_adds_a_weekday_trip_and_keeps_it(open_page, tmp_path):
    with running(tmp_path, "--demo") as service:
        vehicle_ids = [
            it["vehicle_id"] for it in service.get("/admin/vehicles", limit=1000)["vehicles"]
        ]
        household_id = service.get("/admin/trips", limit=1)["trips"][0]["household_id"]
        operator = loaded(open_page(f"{service.url}/#key={service.key}"))
        operator.emulate_media(color_scheme="dark")
        expect(operator.get_by_role("img", name="Charger").first).to_be_attached()
        check_view(operator)
        for tab in ("Rentals", "Vehicles"):
            expect(open_tab(operator, tab)).to_contain_text(re.compile(r"CF \d+|No rental starts"))
            check_words(operator, vehicle_ids)
        member = open_page(invite(operator, household_id), PHONE_PX)
        operator.close()

        first_day = (service.now() + timedelta(days=3)).date()
        times = later(first_day, "02:10", "03:10") | {"Repeat": "Every weekday"}
        form = ask(member, times | {"What for": "Bakery"})
        find_place(form, "To", "school", "School")
        expect(form).to_contain_text(re.compile(r"No fare.*Or a rental, for .* only.*€\d"))
        accept(member, "Add the trip", "The trip is added: Every weekday, 02:10")
        promised = re.search(r"First pick-up .*, (\d\d:\d\d)", toast(member).inner_text())[1]
        before = bakery_rides(member, service, household_id)
        assert clock_of(before[min(before)]["pickup"]) == promised

        service.go_to_next_day()
        member.reload()
        after = bakery_rides(member, service, household_id)
        days = [first_day + timedelta(days=n) for n in range(6)]
        assert {str(each) for each in days if each.weekday() < 5} <= after.keys()
        assert not any(each["at_risk"] for each in after.values())
        member.close()


def invite(page, household_id):
    press(open_item(page, "Households", household_id), "Invite a person")
    fill(dialog(page, "Invite a person"), {"Name": "A member", "Mail address": "m@example.org"})
    press(dialog(page), "Invite")
    return page.get_by_label("Link", exact=True).input_value()


def bakery_rides(page, service, household_id):
    rides = check_today(page, service, household_id)
    return {day: ride for (day, purpose), ride in rides.items() if purpose == "Bakery"}
