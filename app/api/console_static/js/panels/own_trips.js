// A household's own trips: the list, dropping one, and adding one.

import { householdPath, post, remove } from "../core/api.js";
import { span } from "../core/clock.js";
import { confirmThen } from "../core/confirm.js";
import * as dom from "../core/dom.js";
import { field, fieldRow, form, select } from "../core/forms.js";
import { problemNote } from "../core/problems.js";
import { state } from "../core/state.js";
import { count } from "../core/words.js";
import { timeWindow } from "./time_window.js";

const { actions, badge, button, el, hint } = dom;

const REPEATS = {
  "": "Once",
  "FREQ=DAILY": "Every day",
  "FREQ=WEEKLY;BYDAY=MO,TU,WE,TH,FR": "Every weekday",
  "FREQ=WEEKLY": "Every week",
};

const tripsPath = () => householdPath(state.me.household_id, "trips");
const windowWords = (trip) => span(trip.earliest_departure, trip.latest_arrival);

export function tripsPanel({ onShow, onChanged }) {
  const drop = (trip) =>
    confirmThen(
      () => remove(`${tripsPath()}/${encodeURIComponent(trip.trip_id)}`).then(onChanged),
      {
        question: "Drop this trip?",
        detail: windowWords(trip) + (trip.rrule ? ", and every repeat of it." : "."),
        yes: "Drop the trip",
        no: "Keep it",
      },
    );
  const list = dom.longList((trip) => {
    const repeat = trip.rrule && (REPEATS[trip.rrule] ?? trip.rrule);
    const facts = [trip.trip_id, trip.purpose, count(trip.passengers, "passenger"), repeat];
    const action = (label, act) =>
      button(label, () => act(trip), { class: "small", "data-key": `${label} ${trip.trip_id}` });
    return el(
      "li.item",
      {},
      el(
        "div.item-head",
        {},
        el("strong", {}, windowWords(trip)),
        !trip.essential && badge("Not essential"),
      ),
      hint(facts.filter(Boolean).join(" · ")),
      actions(action("Show", onShow), action("Drop trip", drop)),
    );
  });
  state.watch(["trips"], ({ trips }) => list.show(trips, "You have no trips."));
  return el(
    "div.stack",
    {},
    el("h2", {}, "Your trips"),
    hint("Your cluster's vehicles serve the essential ones."),
    list.element,
  );
}

export function newTripPanel(picker, onChanged) {
  const times = timeWindow();
  const repeat = select(REPEATS);
  const passengers = el("input", { type: "number", min: 1, value: 1, required: true });
  const outcome = dom.outcomeArea();

  async function add() {
    const more = { passengers: passengers.valueAsNumber, rrule: repeat.value || null };
    try {
      const trip = await post(tripsPath(), { ...picker.places(), ...times.read(), ...more });
      picker.clear();
      dom.showOutcome(outcome, dom.note("good", `Added and planned: ${windowWords(trip)}.`));
      onChanged();
    } catch (error) {
      dom.showOutcome(outcome, problemNote(error));
    }
  }

  return form(
    add,
    el("h2", {}, "Add a trip"),
    hint("Click two places on the map. You hear at once whether a vehicle can take the trip."),
    picker.element,
    times.element,
    fieldRow(field("Repeat", repeat), field("Passengers", passengers)),
    el("button.primary", {}, "Add the trip"),
    outcome,
  );
}
