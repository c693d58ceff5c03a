// What trips are called: by whose they are and what they are for, since an id says little.

import { get } from "./api.js";
import { batched } from "./batching.js";
import { dayName, moment, timeOf } from "./clock.js";
import { el, facts, refill } from "./dom.js";
import { splitOccurrence } from "./occurrences.js";
import { runsScheme, state } from "./state.js";
import { capitalised } from "./words.js";

// The service makes these up for trips that households add, so nobody knows them.
const GENERATED_IDS = /\bt-[0-9a-f]{16}\b/g;
const IDS_IN_TEXT = /\b(t-[0-9a-f]{16})(@\d{4}-\d\d-\d\d)?/g;
// The ids go in the address, whose length is limited.
const MAX_AT_ONCE = 50;
const FRESH_MS = 60_000;

// Each trip that the operator's console has looked up, or null if it is gone, and when that was.
const known = new Map();

const lookUp = batched(MAX_AT_ONCE, async (ids) => {
  const { trips } = await get("admin/trips", { id: ids });
  const found = ids.map((id) => trips.find((each) => each.trip_id === id) ?? null);
  for (const [at, id] of ids.entries()) known.set(id, { trip: found[at], at: Date.now() });
  return found;
});

const isGenerated = (id) => id.match(GENERATED_IDS)?.[0] === id;

export const newTripId = () =>
  `t-${crypto.getRandomValues(new BigUint64Array(1))[0].toString(16).padStart(16, "0")}`;

export const tripTitle = ({ purpose, person_id: person }) =>
  [purpose === "home" ? "Going home" : capitalised(purpose ?? "trip"), person]
    .filter(Boolean)
    .join(" · ");

const withOwner = (trip) => `${trip.household_id}: ${tripTitle(trip)}`;

/** Looks up the trips with made-up ids that an answer mentions, so that `tripName` knows them. */
export function learnTrips(answer) {
  const ids = new Set(JSON.stringify(answer).match(GENERATED_IDS));
  return Promise.all([...ids].filter((id) => !known.has(id)).map(lookUp));
}

export function forgetChangedTrips(events) {
  for (const { type, data } of events ?? []) {
    if (type === "trips.changed") for (const id of data.trip_ids ?? []) known.delete(id);
  }
}

/** Without its day. The operator knows a trip from a file by its id, and a member does not. */
export function tripName(id) {
  const { tripId } = splitOccurrence(id);
  if (runsScheme() && !isGenerated(tripId)) return tripId;
  const trip =
    state.household?.trips.find((it) => it.trip_id === tripId) ?? known.get(tripId)?.trip;
  if (!trip) return "a household's trip";
  return runsScheme() ? withOwner(trip) : tripTitle(trip);
}

/** Names each trip once, with its day or its number of days. */
export function tripNames(ids) {
  const byTrip = Map.groupBy(ids.map(splitOccurrence), (each) => each.tripId);
  const name = ([tripId, [{ day }, ...others]]) => {
    if (!day) return tripName(tripId);
    return `${tripName(tripId)} (${others.length ? `${others.length + 1} days` : dayName(day)})`;
  };
  return [...byTrip].map(name).join(", ");
}

/** For the planner's own sentences, which are stored as text. */
export const withTripNames = (text) =>
  text
    .replace(IDS_IN_TEXT, (_, id) => `“${tripName(id)}”`)
    .replace(/@(\d{4}-\d\d-\d\d)\b/g, (all, day) => (Date.parse(day) ? ` (${dayName(day)})` : all));

/** For the operator. It fills itself in once the trip has been looked up. */
export function tripLabel(id) {
  const { tripId, day } = splitOccurrence(id);
  const label = el("div", {}, tripNames([id]));
  const fill = (trip) => {
    if (!trip) return;
    const start = trip.earliest_departure;
    const when = day ? `${dayName(day)}, ${timeOf(start)}` : moment(start);
    refill(label, withOwner(trip), facts(when, !isGenerated(tripId) && tripId));
  };
  const { trip, at } = known.get(tripId) ?? {};
  fill(trip);
  if (!(Date.now() - at < FRESH_MS)) lookUp(tripId).then(fill);
  return label;
}
