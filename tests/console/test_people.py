"""People's way in, at a phone's size, with a real mail server and a real provider."""

from concurrent.futures import ThreadPoolExecutor

from playwright.sync_api import expect

from app.service.jobs import do_jobs
from app.service.notices.sending import SENDING, queue_sending, send_messages
from tests.console import pages
from tests.console.checks import check_view
from tests.console.pages import PHONE_PX, dialog, fill, open_tab, press
from tests.servers.openid import CLIENT_SECRET, openid_provider
from tests.servers.processes import free_port
from tests.serving import eventually, served


def mailed_link(scheme, mail_server):
    def sent():
        queue_sending(scheme.context)
        # Playwright has this thread's event loop.
        with ThreadPoolExecutor() as threads:
            do_jobs(scheme.context, SENDING, send_messages, threads.submit)
        return mail_server.take()

    return eventually(sent)[0].get_content().split()[-1]


def test_a_member_is_invited_by_mail_and_signs_in_again_by_mail(
    open_scheme, open_console, mail_server
):
    scheme = open_scheme(**mail_server.settings).commuters(0)
    page = open_console(scheme, width=PHONE_PX)
    open_tab(page, "People")
    press(page, "Invite a person")
    fill(dialog(page, "Invite"), {"Name": "<b>A member</b>", "Mail address": "member@example.org"})
    press(dialog(page), "Invite")
    expect(dialog(page)).to_contain_text("is being mailed to member@example.org")
    pages.close(page)
    expect(open_tab(page, "People")).to_contain_text("<b>A member</b>")

    link = mailed_link(scheme, mail_server)
    press(page, "Sign out")
    expect(page.get_by_label("Mail address")).to_be_focused()
    page.goto(link)
    panel = open_tab(page, "Account")
    with page.expect_response("**/v1/me/notices"):
        panel.get_by_label("Reminders, by mail").uncheck()
    expect(panel).to_contain_text("This device")
    session = page.context.new_cdp_session(page)
    faults = session.send("Page.getInstallabilityErrors")["installabilityErrors"]
    assert {each["errorId"] for each in faults} <= {"in-incognito"}

    press(page, "Sign out")
    expect(page.get_by_label("Mail address")).to_be_focused()
    page.goto(link)
    expect(page.get_by_role("alert")).to_contain_text("This link has been used")
    check_view(page)
    fill(page, {"Mail address": "member@example.org"})
    press(page, "Send me a link")
    page.goto(mailed_link(scheme, mail_server))
    expect(open_tab(page, "Account").get_by_label("Reminders, by mail")).not_to_be_checked()


def test_a_person_signs_in_with_the_provider(open_scheme, browser):
    port = free_port()
    scheme = open_scheme(
        oidc_issuer=f"http://127.0.0.1:{port}",
        oidc_client_id="cofleet",
        oidc_client_secret=CLIENT_SECRET,
    )
    scheme.person("t@example.org", "treasurer", "The treasurer")
    with (
        served(scheme.context) as url,
        openid_provider(f"{url}/", port),
        browser.new_context(viewport={"width": PHONE_PX, "height": 800}) as context,
    ):
        # The provider's pages name a font server.
        context.route(lambda it: not it.startswith("http://127.0.0.1"), lambda it: it.abort())
        page = context.new_page()
        page.goto(url)
        press(page, "Sign in with your provider")
        page.locator("[name=login]").fill("t@example.org")
        page.locator("[name=password]").fill("any")
        press(page, "Sign-in")
        press(page, "Continue")
        expect(page.get_by_role("tab", name="Money")).to_be_visible()
        expect(page.get_by_role("tab", name="Plan")).to_have_count(0)
        assert page.url == f"{url}/"
