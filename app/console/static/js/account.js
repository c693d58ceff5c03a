// A member's or renter's own matters: places, the statement, prices, calendar links and signing out.

import { getAll } from "./core/api.js";
import { zoneName } from "./core/clock.js";
import { action } from "./core/dialog.js";
import { actions, button, el, hint, itemHead, refill, section } from "./core/dom.js";
import { whileOpen } from "./core/feed.js";
import { checkbox, tickField } from "./core/forms.js";
import { handOverCalendar, revokeCalendar } from "./core/handover.js";
import { staySignedIn, staysSignedIn } from "./core/session.js";
import { state } from "./core/state.js";
import { placesSection } from "./household/places.js";
import { invoicesSection } from "./invoices.js";
import { dataSection, noticesSection, sessionsSection } from "./people/own.js";
import { signOutButton } from "./people/sessions.js";
import { ratesInWords, termsInWords } from "./rentals/terms.js";
import { statementSection } from "./statements.js";

export function accountPanel() {
  const [places, prices] = [el("div"), el("p")];
  const statement = state.me.household_id && statementSection();
  if (statement) whileOpen("Account", ["rental.", "household."], statement.read);
  const invoices = invoicesSection();
  whileOpen("Account", ["invoice.", "payment."], invoices.read);
  state.watch(["household"], ({ household }) =>
    refill(places, household && placesSection(household)),
  );
  state.watch(["tariff"], ({ tariff }) => {
    refill(prices, tariff && [...ratesInWords(tariff), ...termsInWords(tariff)].join(" "));
  });
  return el(
    "div.sections",
    {},
    statement && [places, statement.element],
    invoices.element,
    section("Rental prices", prices),
    state.me.person && [noticesSection(), sessionsSection()],
    calendarSection(),
    dataSection(),
    deviceSection(),
  );
}

function calendarSection() {
  const list = el("ul.list");
  const { household_id } = state.me;
  const item = (link, index) =>
    el(
      "li.item",
      {},
      itemHead(
        el("span", {}, link.label ?? `Link ${index + 1}`),
        action("Revoke", () => revokeCalendar(link), { class: "small", subject: link.id }),
      ),
    );
  whileOpen("Account", [], async () => {
    const links = await getAll("calendar-links", "links");
    refill(list, links.filter((each) => !each.revoked).map(item));
  });
  return section(
    "Calendar",
    hint(`See your ${household_id ? "trips and " : ""}rentals in your own calendar app.`),
    list,
    action("Make a calendar link", () => handOverCalendar(household_id ? { household_id } : {})),
  );
}

function deviceSection() {
  const stay = checkbox();
  stay.addEventListener("change", () => staySignedIn(stay.checked));
  state.watch(["tab"], () => (stay.checked = staysSignedIn()));
  return section(
    "This device",
    tickField("Stay signed in", stay),
    hint(`Times are in ${zoneName()}.`),
    signOutButton(),
  );
}

/** A link is handed over once, so someone who closes the tab would have no way back in. */
export function staySignedInPrompt() {
  const ASKED = "cofleet.asked-to-stay";
  if (staysSignedIn() || sessionStorage.getItem(ASKED)) return null;
  const answer = (isWanted) => () => {
    staySignedIn(isWanted);
    sessionStorage.setItem(ASKED, "yes");
    prompt.remove();
  };
  const prompt = el(
    "aside.prompt",
    { "aria-label": "Staying signed in" },
    "Stay signed in on this device?",
    actions(
      button("No", answer(false), { class: "small" }),
      button("Yes", answer(true), { class: "small" }),
    ),
  );
  return prompt;
}
