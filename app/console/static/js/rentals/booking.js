// Booking: a quote follows the form as it changes, and one press books it.

import { post } from "../core/api.js";
import { dayOf, instantOf, moment, now, span } from "../core/clock.js";
import { done } from "../core/dialog.js";
import { actions, button, el, hint, note, outcomeArea, refill, showOutcome } from "../core/dom.js";
import { field, form, oneAtATime, textIn, textInput } from "../core/forms.js";
import { price } from "../core/money.js";
import { plainWords, problemNote } from "../core/problems.js";
import { runsScheme, state } from "../core/state.js";
import { lengthOf, rangeWords } from "../core/words.js";
import { requestFields } from "./request_fields.js";
import { termsInWords } from "./terms.js";

const QUOTE_AFTER_MS = 250;
const QUOTE_HOLDS_MS = 60_000;
// Waiting is of no use after these reasons.
const NEVER_FREE = ["too_many_passengers", "too_late", "no_plan"];
const USUAL_START = "10:00";

/** `onBooked` is given the rental, or nothing if the request is waiting. */
export function bookingPanel(tab, onBooked) {
  const fields = requestFields();
  const [outcome, renter] = [outcomeArea(), textInput()];
  // Counts the form's changes, so that the answer to an older form is dropped.
  let version = 0;

  async function quote() {
    const [asked, request] = [++version, { ...fields.read(), renter_id: textIn(renter) }];
    if (!fields.isComplete()) {
      const missing = new Error(
        "Say where you are going, or how long you want to keep the vehicle.",
      );
      return showOutcome(outcome, problemNote(missing));
    }
    const card = await post("quotes", { body: request }).then(
      (offer) => offerCard("A vehicle is free", offer, request, finish),
      (error) => refusal(error, request),
    );
    if (asked !== version) return;
    showOutcome(outcome, card);
    setTimeout(() => asked === version && state.tab === tab && quote(), QUOTE_HOLDS_MS);
  }

  function onChange() {
    const asked = ++version;
    refill(outcome);
    const isReady = element.checkValidity() && fields.isComplete();
    if (isReady) setTimeout(() => asked === version && quote(), QUOTE_AFTER_MS);
  }

  function finish(rental) {
    version++;
    refill(outcome);
    for (const each of [fields.from, fields.to]) each.set(null);
    fields.element.dispatchEvent(new Event("cleared"));
    onBooked(rental);
  }

  /** @param {Sent<"post", "rentals">} request */
  function refusal(error, request) {
    if (error.code !== "no_vehicle") return problemNote(error);
    const choice = (window) =>
      button(span(window.earliest_departure, window.latest_arrival), () => {
        fields.setWindow(window);
        quote();
      });
    const wait = async () => {
      await post("waiting-list", { body: request });
      done("You are on the waiting list. If a vehicle comes free, it is held for you here.");
      finish();
    };
    return note(
      "warn",
      el("h3", {}, "No vehicle can take this"),
      el("p", {}, plainWords(error)),
      error.alternatives.length > 0 && [
        el("p", {}, "The nearest times that work:"),
        actions(error.alternatives.map(choice)),
      ],
      !runsScheme() && !NEVER_FREE.includes(error.reason) && tryButton("Wait for a vehicle", wait),
    );
  }

  const element = form(
    quote,
    el("h2", {}, "Book a rental"),
    fields.element,
    runsScheme() &&
      field("For whom", renter, "A renter's name, or household: and its name. Empty is the scheme itself."),
    el("button", {}, "Get a quote"),
    outcome,
  );
  element.addEventListener("input", onChange);
  state.watch(["day", "tab"], ({ day }) => {
    if (state.tab !== tab) return;
    const home = state.household?.places[0];
    if (home && !fields.from.read()) fields.from.set(home);
    fields.suggestStart(Math.max(day ? instantOf(`${day}T${USUAL_START}`) : 0, now()));
    onChange();
  });
  return { element, fields };
}

/**
 * A quote, with its price and a button that books `request`.
 * @param {Sent<"post", "rentals">} request
 */
export function offerCard(heading, offer, request, onBooked) {
  const body = { ...request, expected_price_minor: Number(offer.price_minor) };
  const book = async () => {
    const rental = await post("rentals", { body });
    done(`Booked: ${span(rental.start, rental.end)}, ${price(rental)}.`);
    onBooked(rental);
  };
  const hold = async () => {
    const rental = await post("rentals", { body: { ...body, hold: true } });
    done(`A vehicle is held until ${moment(rental.expires_at)}.`);
    onBooked(rental);
  };
  const [from, to] = [moment(offer.start), moment(offer.end, dayOf(offer.start))];
  const when = [from, hint(`Until ${to} · ${lengthOf(offer.start, offer.end)}`)];
  if (offer.distance_km) when.push(hint(rangeWords(offer)));
  return note(
    "offer",
    el("h3", {}, heading),
    el("div.terms", {}, el("div", {}, when), el("strong", {}, price(offer))),
    hint(termsInWords(state.tariff).join(" ")),
    tryButton("Book this rental", book, { class: "primary" }),
    tryButton("Hold it while I decide", hold),
  );
}

/** A button, under the reason why its last press failed. */
function tryButton(label, act, attributes) {
  const failure = el("div");
  const press = oneAtATime(() => act().catch((error) => refill(failure, problemNote(error))));
  return el("div.stack", {}, failure, button(label, press, attributes));
}
