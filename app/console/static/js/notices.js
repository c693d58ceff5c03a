// Telling a member or renter at once of a change that they did not make, until they dismiss it.

import { moment, span } from "./core/clock.js";
import { button, el, refill } from "./core/dom.js";
import { causeWords } from "./core/effects.js";
import { onEvent } from "./core/feed.js";

const MAX_SHOWN = 2;

const rental = ({ start, end }) => `Your rental of ${span(start, end)}`;
const trip = ({ pickup }) => (pickup ? `Your trip of ${moment(pickup)}` : "One of your trips");
const tripLost = (it) =>
  `${trip(it)} has no vehicle.${it.cause ? ` ${causeWords(it.cause)}.` : ""} See Today.`;
const WORDS = {
  "rental.displaced": (it) => `${rental(it)} is lost. ${causeWords(it.cause)}.`,
  "rental.at_risk": (it) => `${rental(it)} is at risk. ${causeWords(it.cause)}.`,
  "rental.interrupted": ({ replacement_id: other }) =>
    "Your vehicle is out of service, and you pay only for the time used. " +
    (other ? "Another is held for you to confirm." : "No other is free."),
  "rental.delayed": (it) =>
    it.coming
      ? it.expected_start && `Your rental should now start ${moment(it.expected_start)}.`
      : `${rental(it)} has no vehicle that can come in time.`,
  "waiting.offered": () => "A vehicle came free, and is held for you to confirm.",
  "waiting.expired": () => "No vehicle came free in time for a request that you were waiting for.",
  "trip.moved": (it) =>
    it.previous_pickup
      ? `Your pick-up ${moment(it.previous_pickup)} has moved: it is now ${moment(it.pickup)}.`
      : `${trip(it)} has another vehicle. See Today.`,
  "trip.at_risk": tripLost,
  "trip.unplanned": tripLost,
  "trip.delayed": (it) =>
    it.coming ? `Your trip should now arrive ${moment(it.expected_arrival)}.` : tripLost(it),
};

export function notices() {
  const element = el("div", { role: "log", "aria-label": "Notices" });
  // The words about each rental or trip. Later news of the same one replaces or clears them.
  const shown = new Map();

  function dismiss(words) {
    for (const [subject, each] of shown) if (each === words) shown.delete(subject);
    draw();
  }

  function draw() {
    const notice = (words) =>
      el(
        "div.prompt.warn",
        {},
        words,
        button("Dismiss", () => dismiss(words), { class: "small" }),
      );
    refill(element, [...new Set(shown.values())].slice(-MAX_SHOWN).map(notice));
  }

  onEvent(({ type, data }) => {
    const [subject, words] = [data.rental_id ?? data.trip_id ?? data.waiting_id, WORDS[type]?.(data)];
    if (shown.get(subject) === words) return;
    shown.delete(subject);
    if (words) shown.set(subject, words);
    draw();
  });
  return element;
}
