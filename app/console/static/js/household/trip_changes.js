// Changing, skipping and dropping a trip, or one day of it.

import { get, patch, remove } from "../core/api.js";
import { addDays, dayName, dayOf, instantOf, moment, now, timeOf, weekday } from "../core/clock.js";
import { ask, done, formDialog } from "../core/dialog.js";
import { el, hint } from "../core/dom.js";
import { withPreview } from "../core/effects.js";
import * as forms from "../core/forms.js";
import { splitOccurrence } from "../core/occurrences.js";
import { tripTitle } from "../core/trip_labels.js";
import { isSamePlace } from "../places/names.js";
import { journeyFields } from "./journey_fields.js";
import { readHousehold } from "./reading.js";
import { onDay, timesOf, weekdaysOf } from "./repeats.js";

const summary = (trip) => `${tripTitle(trip)}: ${timesOf(trip)}`;
export const oneDayOf = (trip, day) => ({ ...onDay(trip, day), rrule: null, except_dates: [] });
const idOn = (trip, day) => (trip.rrule ? `${trip.trip_id}@${day}` : trip.trip_id);

/**
 * @param {Household} household
 * @param {string} trip_id
 * @param {Sent<"patch", "households/{id}/trips/{trip_id}">} body
 * @param {(answer: Api["PlannedTripOut"]) => string} success
 */
export const saveTrip = ({ id }, trip_id, body, success) =>
  withPreview((how) => patch("households/{id}/trips/{trip_id}", { id, trip_id, body, ...how }), {
    question: "Make this change?",
    yes: "Change it anyway",
    success,
  });

/**
 * With a `day`, it changes only that day of a recurring trip.
 * @param {Household} household
 * @param {Api["TripOut"]} trip
 */
export function changeTrip(household, trip, day = null) {
  const fields = journeyFields({ saved: household.places, mayRepeat: !day });
  fields.fill(day ? oneDayOf(trip, day) : trip);
  const before = fields.read.trip();
  function act() {
    const changes = forms.edited(before, fields.read.trip());
    if (!Object.keys(changes).length) return done("Nothing was changed.");
    const body = { ...changes, ...(changes.preferred_arrival && { preferred_departure: null }) };
    const success = (it) =>
      `${day ? "That day" : "The trip"} is changed: ${timesOf(it)}.` +
      (it.pickup ? ` Pick-up ${moment(it.pickup)}.` : "");
    return saveTrip(household, day ? idOn(trip, day) : trip.trip_id, body, success);
  }
  formDialog(
    { title: day ? `Change ${dayName(day)}` : "Change this trip", submit: "Save the change", act },
    trip.rrule && hint(day ? "The other days stay as they are." : "This changes every repeat."),
    fields.element,
  );
}

/**
 * Asks for a day of a recurring trip, and then calls `act` with it.
 * @param {Household} household
 * @param {Api["TripOut"]} trip
 */
export function chooseDay(household, trip, { title, submit }, act) {
  const next = household.itinerary.trips
    .filter((each) => Date.parse(each.pickup) > now())
    .map((each) => splitOccurrence(each.trip_id))
    .find((each) => each.tripId === trip.trip_id);
  const day = forms.dateInput(next?.day ?? addDays(dayOf(now()), 1));
  day.min = dayOf(now());
  formDialog(
    { title, submit, act: () => act(day.value) },
    el("p", {}, summary(trip)),
    forms.field("Day", forms.named("trip_id", day)),
  );
}

/**
 * The same rider's journey in the other direction, if there is one still to come on that day.
 * @param {Household} household
 */
function otherWay(household, trip, day) {
  const isOnDay = (it) =>
    it.rrule
      ? weekdaysOf(it)?.includes(weekday(day)) &&
        dayOf(it.earliest_departure) <= day &&
        !it.except_dates.includes(day)
      : dayOf(it.earliest_departure) === day;
  const hasRide = (it) => household.itinerary.trips.some((ride) => ride.trip_id === idOn(it, day));
  return household.trips.find(
    (it) =>
      it !== trip &&
      it.essential &&
      it.person_id === trip.person_id &&
      isSamePlace(it.origin, trip.destination) &&
      isSamePlace(it.destination, trip.origin) &&
      (isOnDay(it) || hasRide(it)) &&
      instantOf(`${day}T${timeOf(it.earliest_departure)}`) > now(),
  );
}

/**
 * Resolves to null if the member goes back.
 * @param {Household} household
 */
export async function skipDay(household, trip, day) {
  const other = otherWay(household, trip, day);
  // A single trip has no day to skip, and is gone for good.
  const isSingle = Boolean(other && !other.rrule);
  const both = forms.checkbox(!isSingle);
  if (other) {
    const at = `the other way, at ${timeOf(other.earliest_departure)}`;
    const words = isSingle ? `Also drop ${at}, which cannot be undone` : `Also skip ${at}`;
    const detail = [el("p", {}, summary(oneDayOf(trip, day))), forms.tickField(words, both)];
    if (!(await ask({ question: `Skip ${dayName(day)}?`, detail, yes: "Skip", tone: "primary" })))
      return null;
  }
  const trips = other && both.checked ? [trip, other] : [trip];
  const what = `${dayName(day)} is skipped${trips.length > 1 && !isSingle ? " both ways" : ""}.`;
  const dropped = trips.length > 1 && isSingle ? " The other way is dropped for good." : "";
  return callOff(
    household,
    trips.map((each) => idOn(each, day)),
    `${what} You can undo that under Trips.${dropped}`,
  );
}

/**
 * @param {Household} household
 * @param {Api["TripOut"]} trip
 */
export async function dropTrip(household, trip) {
  const detail = `${summary(trip)}${trip.rrule ? ", and every repeat" : ""}.`;
  if (await ask({ question: "Drop this trip?", detail, yes: "Drop the trip", no: "Keep it" })) {
    await callOff(household, [trip.trip_id], "The trip is dropped.");
  }
}

/**
 * A ride that has begun goes on, so the message is made from the rides that are left.
 * @param {Household} household
 * @param {string[]} tripIds
 */
async function callOff({ id }, tripIds, message) {
  for (const trip_id of tripIds) await remove("households/{id}/trips/{trip_id}", { id, trip_id });
  const { trips } = await get("households/{id}/itinerary", { id });
  const left = trips.find((it) =>
    [it.trip_id, splitOccurrence(it.trip_id).tripId].some((each) => tripIds.includes(each)),
  );
  done(left ? `${message} The ride of ${timeOf(left.pickup)} has begun, and goes on.` : message);
}

/**
 * @param {Household} household
 * @param {Api["TripOut"]} trip
 */
export async function undoSkip(household, trip, day) {
  // Another member may have skipped a day since this page was drawn.
  const fresh = await readHousehold(household.id);
  const { except_dates: skipped } = fresh.trips.find((it) => it.trip_id === trip.trip_id) ?? trip;
  const start = instantOf(`${day}T${timeOf(trip.earliest_departure)}`);
  const isAway = fresh.absences.some(
    (it) =>
      [null, trip.person_id].includes(it.person_id) &&
      Date.parse(it.start) <= start &&
      start < Date.parse(it.end),
  );
  function success({ pickup }) {
    if (pickup) return `The trip is back, with its pick-up ${moment(pickup)}.`;
    const why = isAway ? "no vehicle comes, since you are away then" : "it has no pick-up yet";
    return `${dayName(day)} is no longer skipped, but ${why}.`;
  }
  const body = { except_dates: skipped.filter((each) => each !== day) };
  return saveTrip(household, trip.trip_id, body, success);
}
