// Booking: a quote follows the form as it changes, and one press books it.

import { newIdempotencyKey, post } from "../core/api.js";
import { span } from "../core/clock.js";
import { actions, button, el, hint, note, outcomeArea, refill, showOutcome } from "../core/dom.js";
import { checkbox, field, fieldRow, form, oneAtATime, tickField } from "../core/forms.js";
import { plainWords, problemNote } from "../core/problems.js";
import { lengthOf, price } from "../core/words.js";
import { timeWindow } from "./time_window.js";

const QUOTE_AFTER_MS = 250;

export function bookingPanel(picker, onBooked) {
  const times = timeWindow();
  const minutes = el("input", { type: "number", min: 1, placeholder: "Just the drive" });
  const passengers = el("input", { type: "number", min: 1, value: 1, required: true });
  const flexible = checkbox();
  const outcome = outcomeArea();
  // Counts the form's changes, so that the answer to an older form is dropped.
  let version = 0;

  const read = () => ({
    ...picker.places(),
    ...times.read(),
    duration_s: minutes.value ? minutes.valueAsNumber * 60 : null,
    passengers: passengers.valueAsNumber,
    flexible: flexible.checked,
  });

  async function quote() {
    const [asked, request] = [++version, read()];
    const card = await post("quotes", request).then((offer) => offerCard(offer, request), refusal);
    if (asked === version) showOutcome(outcome, card);
  }

  function onChange() {
    const asked = ++version;
    refill(outcome);
    const isComplete = element.checkValidity() && (picker.places().destination || minutes.value);
    if (isComplete) setTimeout(() => asked === version && quote(), QUOTE_AFTER_MS);
  }

  function offerCard(offer, request) {
    // One key for each offer: pressing again after a lost answer cannot book twice.
    const headers = { "Idempotency-Key": newIdempotencyKey() };
    const failure = el("div");
    const book = oneAtATime(async () => {
      try {
        booked(await post("rentals", request, headers));
      } catch (error) {
        if (error.code === "no_vehicle") showOutcome(outcome, refusal(error));
        else refill(failure, problemNote(error));
      }
    });
    const accept = button("Book this rental", book, { class: "primary" });
    return note("offer", el("h3", {}, "A vehicle is free"), terms(offer), failure, accept);
  }

  function booked(rental) {
    version++;
    picker.clear();
    const heading = el("h3", {}, `Booked on vehicle ${rental.vehicle_id}`);
    showOutcome(outcome, note("good", heading, terms(rental)));
    onBooked(rental);
  }

  function refusal(error) {
    if (error.code !== "no_vehicle") return problemNote(error);
    const choice = (window) =>
      button(span(window.earliest_departure, window.latest_arrival), () => {
        times.set(window);
        quote();
      });
    return note(
      "warn",
      el("h3", {}, "No vehicle can take this"),
      el("p", {}, plainWords(error)),
      error.alternatives.length > 0 && [
        el("p", {}, "The nearest times that work:"),
        actions(error.alternatives.map(choice)),
      ],
    );
  }

  const element = form(
    quote,
    el("h2", {}, "Book a rental"),
    hint("Click two places on the map. By keyboard, type them, or move the map and press Enter."),
    picker.element,
    times.element,
    fieldRow(field("Keep for (minutes)", minutes), field("Passengers", passengers)),
    hint("With no destination, the vehicle is handed back where it is delivered."),
    tickField("The start may move within these times", flexible),
    el("button", {}, "Get a quote"),
    outcome,
  );
  for (const type of ["input", "followed"]) element.addEventListener(type, onChange);
  return element;
}

const terms = (offer) =>
  el(
    "div.terms",
    {},
    el("div", {}, span(offer.start, offer.end), hint(lengthOf(offer.start, offer.end))),
    el("strong", {}, price(offer)),
  );
