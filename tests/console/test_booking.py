from playwright.sync_api import expect

from tests.console.pages import bar, fill_request, loaded, open_tab, press, row, toast, total
from tests.scheme import answer, at


def rentals_of(scheme):
    return answer(scheme.http.get("/v1/rentals"))["rentals"]


def test_two_clicks_book_a_rental_that_appears_and_can_be_cancelled(scheme, open_console):
    # Browsers show rupiah with no decimals, but its minor unit is a hundredth.
    tariff = {"currency": "IDR", "base_minor": 1250}
    answer(scheme.http.put("/v1/admin/tariff", json=tariff))
    page = loaded(open_console(scheme.commuters(0, 3)))
    panel = open_tab(page, "Book")
    for position in ({"x": 400, "y": 200}, {"x": 500, "y": 100}):
        page.get_by_role("application").click(position=position)
    expect(panel).to_contain_text("IDR 12.50")
    assert rentals_of(scheme) == []

    press(panel, "Book this rental")
    expect(bar(page, "Rental")).to_have_attribute("aria-selected", "true")
    [rental] = rentals_of(scheme)
    assert all(rental["origin"][axis] < rental["destination"][axis] for axis in ("lat", "lon"))
    expect(bar(row(page, rental["vehicle_id"]), "Rental · 10:00")).to_be_visible()

    press(page, "Cancel rental")
    press(page, "Keep it")
    assert scheme.rental(rental)["status"] == "confirmed"
    press(page, "Cancel rental")
    press(page, "Cancel the rental")
    expect(total(page, "Rentals")).to_have_text("0")
    assert scheme.rental(rental)["status"] == "cancelled"


def tab_to(page, control, key="Tab"):
    handle = control.element_handle()
    for _ in range(30):
        page.keyboard.press(key)
        if handle.evaluate("it => it === document.activeElement"):
            return
    raise AssertionError(f"{key} never reaches {control}")


def test_the_keyboard_alone_books_a_rental(scheme, open_console):
    page = loaded(open_console(scheme.commuters(0, 3)))
    tab_to(page, page.get_by_role("tab", name="Attention"))
    for _ in range(4):
        page.keyboard.press("ArrowDown")
    tab_to(page, page.get_by_role("application"))
    page.keyboard.press("Enter")
    tab_to(page, page.get_by_label("Keep for"), "Shift+Tab")
    page.keyboard.type("30")
    book = page.get_by_role("button", name="Book this rental")
    expect(book).to_be_visible()
    tab_to(page, book)
    expect(book).to_have_css("outline-style", "solid")
    page.keyboard.press("Enter")
    expect(bar(page, "Rental · 10:00 \N{EN DASH} 10:30")).to_be_visible()


def test_a_refusal_gives_its_reason_and_times_that_can_be_booked(scheme, open_console):
    scheme.commuters(0).book(6, "09:00", "12:00")
    panel = open_tab(open_console(scheme), "Book")
    fill_request(panel, 6, 12, "10:00", "10:02")
    expect(panel.get_by_role("alert")).to_have_text(
        "“Latest end” leaves 2 min for a rental that takes 10 min."
    )

    fill_request(panel, 6, 7, "10:00", "11:00")
    expect(panel).to_contain_text("No vehicle is free for that long at that time.")
    panel.get_by_role("button", name="Wed 10 Apr, 12:00").click()
    press(panel, "Book this rental")
    expect(toast(panel.page)).to_contain_text("Booked: ")
    # The typed place is rounded, and so a second's drive from where the vehicle stands.
    assert {each["start"] for each in rentals_of(scheme)} == {at("09:00"), at("12:00:01")}


def test_a_quote_is_made_again_after_a_minute(scheme, open_console):
    page = open_console(scheme.commuters(0), profile_name="with a clock that is set")
    page.clock.install()
    panel = open_tab(page, "Book")
    fill_request(panel, 6, 7, "10:00", "11:00")
    expect(panel).to_contain_text("A vehicle is free")
    scheme.book(6, "09:00", "12:00")
    page.clock.fast_forward(60_000)
    expect(panel).to_contain_text("No vehicle is free for that long at that time.")


def test_booking_again_after_a_lost_answer_books_once(scheme, open_console):
    page = open_console(scheme.commuters(0, 1))
    panel = open_tab(page, "Book")
    fill_request(panel, 6, 7, "10:00", "11:00")
    page.route("**/v1/rentals", lambda route: route.fetch() and route.abort(), times=1)
    press(panel, "Book this rental")
    expect(panel.get_by_role("alert")).to_have_text("The service cannot be reached.")
    press(panel, "Book this rental")
    expect(toast(page)).to_contain_text("Booked: ")
    assert len(rentals_of(scheme)) == 1
