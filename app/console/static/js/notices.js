// Telling a member or renter at once of a change that they did not make, until they dismiss it.

import { moment, span } from "./core/clock.js";
import { actions, button, el, refill } from "./core/dom.js";
import { causeWords } from "./core/effects.js";
import { onEvent } from "./core/feed.js";
import { vehicleName } from "./core/names.js";
import { plainly } from "./core/problems.js";
import { state } from "./core/state.js";
import { tripNames, tripTitle } from "./core/trip_labels.js";
import { capitalised } from "./core/words.js";
import { tripOf } from "./household/reading.js";
import { rentInstead } from "./household/today.js";

const MAX_SHOWN = 2;

const rental = ({ start, end }) => `Your rental of ${span(start, end)}`;
const rideOf = (id) => state.household.itinerary.trips.find((each) => each.trip_id === id);

function trip({ trip_id: id, pickup = rideOf(id)?.pickup }) {
  const stored = tripOf(state.household, id);
  return pickup && stored
    ? `${tripTitle(stored)} (${moment(pickup)})`
    : capitalised(tripNames([id]));
}

function tripLost(it) {
  const why = it.reason ? capitalised(plainly(it.reason)) : causeWords(it.cause ?? "vehicle_late");
  const next = it.reason ? "You can" : "It gets one if any comes free, or you can";
  return `${trip(it)} has no vehicle. ${why}. ${next} rent one instead.`;
}

const WORDS = {
  "rental.displaced": (it) => `${rental(it)} is lost. ${causeWords(it.cause)}.`,
  "rental.at_risk": (it) =>
    `${rental(it)} is at risk. ${causeWords(it.cause)}. It moves to another if one comes free.`,
  "rental.moved": (it) => `${rental(it)} is now in vehicle ${vehicleName(it.vehicle_id)}.`,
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
    `${trip(it)} is now in vehicle ${vehicleName(it.vehicle_id)}.` +
    (it.previous_pickup ? ` Its pick-up was ${moment(it.previous_pickup)}.` : ""),
  "trip.at_risk": tripLost,
  "trip.unplanned": tripLost,
  "trip.delayed": (it) =>
    it.coming ? `${trip(it)} should now arrive ${moment(it.expected_arrival)}.` : tripLost(it),
};

const subjectOf = ({ data }) => data.rental_id ?? data.trip_id ?? data.waiting_id;
const isLoss = ({ type, data }) =>
  /at_risk|unplanned|displaced|interrupted/.test(type) || data.coming === false;
const timeOf = ({ data }) => Date.parse(data.pickup ?? data.start) || 0;
const byUrgency = (a, b) => Number(isLoss(b)) - Number(isLoss(a)) || timeOf(a) - timeOf(b);

/** A trip that has since been skipped or dropped needs no notice. */
function stillMatters({ data: { trip_id: id } }) {
  const { trips = [], unplanned = [] } = state.household?.itinerary ?? {};
  return !id || [...trips, ...unplanned].some((each) => each.trip_id === id);
}

export function notices() {
  const element = el("div", { role: "log", "aria-label": "Notices" });
  // The last event of each rental or trip. Later news of the same one replaces or clears it.
  const latest = new Map();
  // Events wait for the reading that they cause, which has the plates.
  const unread = [];
  let drawn = "[]";

  function draw() {
    const all = [...latest.values()].filter(stillMatters).sort(byUrgency);
    const told = all
      .map((event) => ({ event, words: WORDS[event.type]?.(event.data) }))
      .filter((it) => it.words);
    const dismiss = (label, some) =>
      button(
        label,
        () => {
          for (const each of some) latest.delete(subjectOf(each.event));
          draw();
        },
        { class: "small" },
      );
    const notice = (it, at) => {
      const { trip_id: id } = it.event.data;
      const rent = id && isLoss(it.event) && (() => rentInstead(state.household, id));
      const isLast = at === MAX_SHOWN - 1 && told.length > MAX_SHOWN;
      const buttons = [
        rent && button("Rent instead", rent, { class: "small" }),
        dismiss("Dismiss", [it]),
        isLast && dismiss(`Dismiss all ${told.length}`, told),
      ];
      return el("div.prompt.warn", {}, it.words, actions(buttons));
    };
    // A screen reader would read the same words out again.
    const words = JSON.stringify(told.map((each) => each.words));
    if (words !== drawn) refill(element, told.slice(0, MAX_SHOWN).map(notice));
    drawn = words;
  }

  onEvent((event) => subjectOf(event) && unread.push(event));
  state.watch(["news"], ({ news }) => {
    const read = news?.events
      ? unread.findLastIndex((it) => news.events.includes(it)) + 1
      : unread.length;
    for (const event of unread.splice(0, read)) latest.set(subjectOf(event), event);
    draw();
  });
  return element;
}
