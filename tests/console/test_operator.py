"""The operator's chores, besides those of test_week.py."""

from playwright.sync_api import expect

from tests.console.checks import check_view
from tests.console.pages import (
    PHONE_PX,
    choose_file,
    close,
    dialog,
    fill,
    item,
    loaded,
    open_item,
    open_tab,
    press,
    secret,
    submit,
    toast,
)
from tests.scheme import answer, at, household, km, trip


def test_a_newcomer_sees_nearby_clusters_and_is_put_in_one(scheme, open_console):
    scheme.commuters(0).load([household("new", 0.3)])
    phone = open_console(scheme, secret(scheme.key("household", household_id="new")), PHONE_PX)
    expect(item(phone, "Cluster a")).to_contain_text("300 m away · 1 household · 1 vehicle")
    page = open_console(scheme)
    press(page, "new")
    press(page, "Choose a cluster")
    submit(page, "Put it here", "Household new is in cluster a.")
    expect(phone.get_by_role("button", name="Ask for a vehicle")).to_be_visible()

    press(page, "Remove")
    press(page, "Go on")
    expect(dialog(page, "Remove household new?")).to_contain_text("0 reservations end")
    submit(page, "Remove it", "Household new is removed")
    assert [
        each["household_id"]
        for each in answer(scheme.http.get("/v1/admin/households"))["households"]
    ] == ["ha"]


def test_changing_a_household_neither_fixes_nor_frees_its_cluster(scheme, open_console):
    homes = [household("formed", 0) | {"vehicles_owned": 2}, household("given", 20, "g")]
    scheme.load(homes, [trip("t", "formed", 0, 6, "08:00"), trip("u", "given", 20, 26, "08:00")])
    scheme.plan()
    before = answer(scheme.http.get("/v1/admin/households"))["households"]
    assert [(it["cluster_id"], it["given_cluster_id"]) for it in before] == [
        ("c1", None),
        ("g", "g"),
    ]
    page = loaded(open_console(scheme))
    for name in ("formed", "given"):
        press(open_item(page, "Households", name), "Change details")
        fill(dialog(page), {"People": "3"})
        submit(page, "Save", f"Household {name} is saved.")
        page.get_by_role("button", name="All households").click()
    after = answer(scheme.http.get("/v1/admin/households"))["households"]
    assert after == [each | {"members": 3} for each in before]


def test_the_register_is_loaded_and_a_sale_is_previewed(scheme, open_console):
    page = loaded(open_console(scheme.commuters(0)))
    choose_file(open_tab(page, "Upload"), "Vehicles", "vehicle_id,cluster_id,label\nvan,a,=1+1\n")
    page.get_by_label("They take the place").uncheck()
    press(page.get_by_role("tabpanel"), "Upload")
    submit(page, "Load them", "The vehicles are in the register.")
    expect(open_item(page, "Clusters", "a")).to_contain_text(
        "It has 2 vehicles, and its trips need 1."
    )

    press(open_item(page, "Vehicles", "a-1"), "Sell")
    expect(dialog(page)).to_contain_text("No rental or trip is lost.2 trips would be moved")
    submit(page, "Sell it", "Vehicle a-1 is sold.")
    press(open_item(page, "Vehicles", "=1+1"), "Sell")
    expect(dialog(page)).to_contain_text("2 trips would be left without a vehicle.")
    press(page, "Go back")
    assert set(scheme.served_by().values()) == {"van"}


def test_a_real_vehicle_replaces_the_planners_and_a_move_is_asked_about(scheme, open_console):
    page = loaded(open_console(scheme.commuters(0, 0.1)))
    press(open_item(page, "Households", "hb"), "Move to another cluster")
    press(page, "Put it here")
    expect(dialog(page, "Put hb in cluster a?")).to_contain_text(
        "It joins cluster a, which gains 1 vehicle. It leaves cluster b, which retires 1 vehicle."
    )
    press(page, "Go back")
    close(page)

    press(open_tab(page, "Vehicles"), "Add a vehicle")
    fill(
        dialog(page, "Add a vehicle"), {"Name": "van", "Label or plate": "M-CF 12", "Cluster": "a"}
    )
    press(page, "Save")
    expect(dialog(page, "Add vehicle M-CF 12?")).to_contain_text("a-1 will leave the scheme.")
    submit(page, "Add it", "Vehicle M-CF 12 is saved.")
    assert set(scheme.served_by().values()) == {"van", "b-1"}

    press(open_item(page, "Vehicles", "M-CF 12"), "Change or move")
    fill(dialog(page, "Change this vehicle"), {"Seats": "6"})
    answer(scheme.http.patch("/v1/admin/vehicles/van", json={"label": "M-CF 99"}))
    submit(page, "Save", "Vehicle M-CF 99 is saved.")


def test_a_withdrawal_and_a_late_return_are_previewed(scheme, open_console):
    rental = scheme.commuters(0).book(6, "15:00", "16:00")
    scheme.clock.set("15:00")
    answer(scheme.act(rental, "pickup"))
    page = loaded(open_console(scheme))
    press(open_item(page, "Vehicles", "a-1"), "Withdraw for a time")
    fill(dialog(page), {"Start": "2030-04-10T19:00", "Back at its base by": "2030-04-10T21:00"})
    press(page, "Preview")
    expect(dialog(page, "Withdraw vehicle a-1?")).to_contain_text("No rental or trip is lost.")
    meanwhile = scheme.book(0, "19:30", "20:00")
    press(page, "Withdraw it")
    expect(dialog(page)).to_contain_text(
        "nothing was done yet.It serves no trip or rental in that time.1 rental would"
    )
    assert not scheme.rental(meanwhile)["at_risk"]
    scheme.cancel(meanwhile)
    submit(page, "Withdraw it", "Vehicle a-1 is withdrawn: Wed 10 Apr, 19:00")

    press(open_tab(page, "Rentals"), "Report delay")
    fill(dialog(page), {"Expected back": "2030-04-10T18:00"})
    press(page, "Continue")
    expect(dialog(page, "Record this delay?")).to_contain_text("1 trip would be left")
    assert scheme.events("trip.at_risk") == []
    press(page, "Record it")
    expect(dialog(page, "Done, at a cost")).to_contain_text("a-back")


def test_a_refund_has_a_reason_and_shows_in_the_statement(scheme, open_console):
    answer(scheme.http.put("/v1/admin/tariff", json={"currency": "JPY", "base_minor": 900}))
    scheme.commuters(0).book(6, "10:00", "11:00")
    scheme.clock.set("12:00")
    page = loaded(open_console(scheme))
    press(open_tab(page, "Rentals"), "Refund")
    fill(dialog(page), {"Amount (JPY)": "250", "Reason": "<i>Muddy</i> seats"})
    submit(page, "Record it", "The rental now comes to JP¥650.")
    press(page, "Refund")
    fill(dialog(page), {"Amount (JPY)": "700", "Reason": "Again"})
    press(page, "Record it")
    expect(dialog(page).get_by_role("alert")).to_have_text(
        "“Amount (JPY)” would refund more than the JP¥650 that is charged."
    )
    close(page)
    panel = open_tab(page, "Money")
    press(panel, "a")
    panel.get_by_text("2 charges").click()
    expect(panel.get_by_role("row", name="<i>Muddy</i> seats")).to_contain_text("-JP¥250")


def test_a_vehicle_with_a_key_moves_on_the_map_until_the_key_is_revoked(scheme, open_console):
    page = loaded(open_console(scheme.commuters(0)))
    press(open_item(page, "Vehicles", "a-1"), "Give a key")
    key = {"Authorization": "Bearer " + dialog(page).get_by_label("Key", exact=True).input_value()}
    close(page)

    def report(clock, north):
        scheme.clock.set(clock)
        body = {"at": at(clock), **km(north)}
        return scheme.http.post("/v1/vehicles/a-1/reports", json=body, headers=key)

    marker = page.locator(".vehicle").filter(has=page.get_by_role("img", name="Vehicle a-1"))
    answer(report("05:00", 1))
    first = marker.get_attribute("style")
    answer(report("05:01", 2))
    expect(marker).not_to_have_attribute("style", first)

    press(item(open_tab(page, "Keys"), "Vehicle a-1"), "Revoke")
    submit(page, "Revoke it", "The key is revoked.")
    answer(report("05:02", 3), 401)


def test_a_webhook_is_added_and_removed(open_scheme, open_console):
    # No sender runs here, so nothing is delivered.
    scheme, url = open_scheme(webhook_networks="127.0.0.0/8"), "http://127.0.0.1:9/hook"
    page = open_console(scheme)
    panel = open_tab(page, "Webhooks")
    press(panel, "Add a webhook")
    fill(dialog(page, "Add a webhook"), {"Address": url})
    page.get_by_label("Send all events").uncheck()
    page.get_by_label("trip.at_risk").check()
    press(page, "Add it")
    assert page.get_by_label("Secret", exact=True).input_value().startswith("whsec_")
    close(page)
    [webhook] = answer(scheme.http.get("/v1/admin/webhooks"))["webhooks"]
    assert webhook["event_types"] == ["trip.at_risk"]
    press(item(panel, url), "Choose events")
    page.get_by_label("Send all events").check()
    submit(page, "Save", "It now gets all events.")
    press(item(panel, url), "Remove")
    press(page, "Remove it")
    expect(toast(page)).to_have_text("The webhook is removed.")
    assert answer(scheme.http.get("/v1/admin/webhooks"))["webhooks"] == []


def test_a_cluster_shows_its_punctuality_and_its_riskiest_trips(open_scheme, open_console):
    scheme = open_scheme(traffic_sigma=0.3)
    trips = [trip("first", "h", 0, 6, "08:00", 120), trip("second", "h", 6, 0, "08:11", 120)]
    scheme.load([household("h", 0, "a")], trips)
    scheme.plan()
    [cluster] = scheme.schedule()["clusters"]
    expected = cluster["punctuality"]
    panel = open_item(open_console(scheme), "Clusters", "a")
    expect(panel).to_contain_text(f"{expected['on_time_share']:.1%} expected on time")
    with_one_more = 1 - expected["late_share_with_one_more_vehicle"]
    expect(panel).to_contain_text(f"One more vehicle would make that {with_one_more:.1%}.")
    riskiest = expected["riskiest_trips"][0]
    expect(panel.locator("tbody tr").first).to_contain_text(
        f"· second{riskiest['late_chance']:.1%}"
    )


def test_a_surveys_warnings_name_the_options_of_the_form(open_scheme, open_console):
    scheme = open_scheme(timezone="UTC")
    scheme.load([household(f"h{n}", n / 10) for n in range(6)])
    places = "origin_lat,origin_lon,destination_lat,destination_lon"
    header = f"trip_id,household_id,{places},departure,arrival"
    rows = [
        f"t{n},h{n},48,11,48.05,11,2030-04-1{n + 1}T08:00,2030-04-1{n + 1}T08:20" for n in range(6)
    ]
    page = open_console(scheme)
    panel = open_tab(page, "Upload")
    choose_file(panel, "Trips", "\n".join([header, *rows]))
    press(panel, "Upload")
    expect(panel.locator(".note.warn")).to_contain_text("the option “Survey days”")

    panel.get_by_text("Reading options").click()
    fill(panel, {"Survey days": "All on one day", "Day of a diary": "2030-04-11"})
    choose_file(panel, "Trips", "\n".join([header, *rows]))
    press(panel, "Upload")
    expect(panel).to_contain_text("6 trips read, 5 new or changed.")
    trips = answer(scheme.http.get("/v1/admin/trips"))["trips"]
    assert {each["earliest_departure"][:10] for each in trips} == {"2030-04-11"}


def test_a_key_is_handed_over_under_the_public_address(open_scheme, open_console):
    scheme = open_scheme(public_url="https://fleet.example/town")
    page = open_console(scheme)
    press(open_tab(page, "Keys"), "Give a key")
    fill(dialog(page), {"Name": "Ann"})
    press(page, "Make the key")
    link = page.get_by_label("Link", exact=True).input_value()
    assert link.startswith("https://fleet.example/town/#key=")
    expect(page.get_by_role("img", name="QR code of the link")).to_be_visible()
    key = {"Authorization": f"Bearer {link.partition('#key=')[2]}"}
    assert answer(scheme.http.get("/v1/me", headers=key))["renter_id"] == "Ann"
    check_view(page)
