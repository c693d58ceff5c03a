// Adding a trip, and changing one.

import { patch, post } from "../core/api.js";
import { addDays, dayOf, HOUR_MS, instantOf, iso, now, timeOf, weekday } from "../core/clock.js";
import { ask, formDialog } from "../core/dialog.js";
import { el, hint } from "../core/dom.js";
import { withPreview } from "../core/effects.js";
import * as forms from "../core/forms.js";
import { wordList } from "../core/words.js";
import { placeField } from "../places/field.js";
import { needsField } from "../rentals/request_fields.js";
import { explainRefusal } from "./refusal.js";

const { field, fieldRow, textIn, textInput } = forms;

const WEEKDAYS = "FREQ=WEEKLY;BYDAY=MO,TU,WE,TH,FR";
export const REPEATS = {
  "": "Once",
  [WEEKDAYS]: "Every weekday",
  "FREQ=DAILY": "Every day",
  "FREQ=WEEKLY": "Every week",
};
const OVERNIGHT_MS = 6 * HOUR_MS;
const PREFERENCES = { "": "As early as possible", arrival: "Just in time to arrive" };

/** `start` holds any fields of a trip to begin with. */
export function addTrip(household, start = {}) {
  const fields = tripFields(household, { origin: household.places[0], ...start });
  const add = (dry_run) =>
    post("households/{id}/trips", { id: household.id, body: fields.read(), dry_run });
  const words = {
    question: "Add this trip?",
    yes: "Add it anyway",
    success: () => "The trip is added and planned.",
  };
  const act = async () => ((await fields.areTimesMeant()) ? withPreview(add, words) : null);
  formDialog(
    { title: "Add a trip", submit: "Add the trip", act, explain: explainRefusal },
    fields.content,
  );
}

/**
 * @param {Household} household
 * @param {Api["TripOut"]} trip
 */
export function changeTrip(household, trip) {
  const fields = tripFields(household, trip);
  const before = fields.read();
  // The form cannot show all that a trip may hold, such as seconds, so only changes are sent.
  const isChanged = ([name, value]) => JSON.stringify(value) !== JSON.stringify(before[name]);
  async function act() {
    const changes = Object.fromEntries(Object.entries(fields.read()).filter(isChanged));
    if (changes.earliest_departure || changes.latest_arrival || "preferred_arrival" in changes) {
      Object.assign(changes, { preferred_departure: null }, fields.times());
      if (!(await fields.areTimesMeant())) return null;
    }
    return saveTrip(household, trip, changes, "The trip is changed.");
  }
  formDialog(
    { title: "Change this trip", submit: "Save the change", act, explain: explainRefusal },
    trip.rrule && hint("This changes every repeat. For one day, skip it and add a trip."),
    fields.content,
  );
}

/** @param {Sent<"patch", "households/{id}/trips/{trip_id}">} body */
export function saveTrip(household, trip, body, message) {
  const given = { id: household.id, trip_id: trip.trip_id, body };
  const save = (dry_run) => patch("households/{id}/trips/{trip_id}", { ...given, dry_run });
  const success = () => message;
  return withPreview(save, { question: "Make this change?", yes: "Change it anyway", success });
}

function tripFields({ places }, trip) {
  const [from, to] = Object.entries({ From: trip.origin, To: trip.destination }).map(
    ([label, value]) => placeField(label, { value, saved: places }),
  );
  const [purpose, person] = [
    textInput(trip.purpose, { placeholder: "School" }),
    textInput(trip.person_id),
  ];
  const firstDay = trip.earliest_departure ? dayOf(trip.earliest_departure) : trip.day;
  const day = forms.dateInput(firstDay ?? addDays(dayOf(now()), 1));
  const [leave, arrive] = [trip.earliest_departure, trip.latest_arrival].map((time) =>
    el("input", { type: "time", required: true, value: time && timeOf(time) }),
  );
  const repeat = forms.select({ [trip.rrule ?? ""]: "As it is now", ...REPEATS });
  const preference = forms.select(PREFERENCES);
  const passengers = forms.numberInput(trip.passengers ?? 1);
  const needs = textInput(wordList(trip.needs ?? []));
  const shareable = forms.checkbox(trip.shareable ?? true);
  repeat.value = trip.rrule ?? "";
  preference.value = trip.preferred_arrival ? "arrival" : "";

  function times() {
    // A repeat must begin on one of its own days.
    const toMonday = repeat.value === WEEKDAYS && { Sat: 2, Sun: 1 }[weekday(day.value)];
    const startDay = addDays(day.value, toMonday || 0);
    const lastDay = arrive.value > leave.value ? startDay : addDays(startDay, 1);
    const latest = iso(instantOf(`${lastDay}T${arrive.value}`));
    return {
      earliest_departure: iso(instantOf(`${startDay}T${leave.value}`)),
      latest_arrival: latest,
      preferred_arrival: preference.value ? latest : null,
    };
  }

  /** Times in the wrong order look like a trip over midnight, but for their length. */
  async function areTimesMeant() {
    const { earliest_departure: start, latest_arrival: end } = times();
    if (arrive.value > leave.value || Date.parse(end) - Date.parse(start) <= OVERNIGHT_MS) return true;
    const detail = `It would be ready from ${leave.value}, and arrive by ${arrive.value} the next day.`;
    return ask({ question: "Arrive on the next day?", detail, yes: "Yes, the next day" });
  }

  const read = () => ({
    origin: from.read(),
    destination: to.read(),
    ...(leave.value && times()),
    purpose: textIn(purpose),
    person_id: textIn(person),
    passengers: passengers.valueAsNumber,
    needs: forms.wordsIn(needs),
    shareable: shareable.checked,
    rrule: repeat.value || null,
    ...(repeat.value && { except_dates: trip.except_dates }),
  });
  const content = [
    fieldRow(field("What for", purpose), field("Who", person)),
    from.element,
    to.element,
    fieldRow(field("Ready from", leave), field("Arrive by", arrive)),
    fieldRow(field("Day", day), field("Repeat", repeat)),
    forms.disclosure(
      "More choices",
      fieldRow(field("Passengers", passengers), field("Pick up", preference)),
      needsField(needs),
      forms.tickField("Neighbours may share the ride", shareable),
    ),
  ];
  return { content, read, times, areTimesMeant };
}
