// What trips are called: by whose they are and what they are for, since an id says little.

import { get } from "./api.js";
import { batched } from "./batching.js";
import { dayName, moment, timeOf } from "./clock.js";
import { el, facts, refill } from "./dom.js";
import { splitOccurrence, tripNames } from "./occurrences.js";
import { capitalised } from "./words.js";

// The service makes these up for trips that households add, so nobody knows them.
const GENERATED_ID = /^t-[0-9a-f]{16}$/;
// The ids go in the address, whose length is limited.
const MAX_AT_ONCE = 25;
const FRESH_MS = 60_000;

// Each trip that was looked up lately, or a promise of it.
const known = new Map();

const lookUp = batched(MAX_AT_ONCE, async (ids) => {
  const { trips } = await get("admin/trips", { id: ids });
  return ids.map((id) => trips.find((each) => each.trip_id === id) ?? null);
});

export const tripTitle = ({ purpose, person_id: person }) =>
  [purpose === "home" ? "Going home" : capitalised(purpose ?? "trip"), person]
    .filter(Boolean)
    .join(" · ");

/** For the operator. It shows the id until the trip has been looked up, or if that fails. */
export function tripLabel(id) {
  const { tripId, day } = splitOccurrence(id);
  const label = el("div", {}, tripNames([id]));
  const fill = (trip) => {
    if (!trip) return;
    const start = trip.earliest_departure;
    const when = day ? `${dayName(day)}, ${timeOf(start)}` : moment(start);
    refill(
      label,
      `${trip.household_id}: ${tripTitle(trip)}`,
      facts(when, !GENERATED_ID.test(tripId) && tripId),
    );
  };
  const trip = tripOf(tripId);
  if (trip instanceof Promise) trip.then(fill);
  else fill(trip);
  return label;
}

function tripOf(id) {
  if (!known.has(id)) {
    const remember = (trip) => {
      // After a failure, it is asked for again at the next drawing.
      known.set(id, trip);
      setTimeout(() => known.delete(id), trip === undefined ? 0 : FRESH_MS);
      return trip;
    };
    known.set(id, lookUp(id).then(remember));
  }
  return known.get(id);
}
