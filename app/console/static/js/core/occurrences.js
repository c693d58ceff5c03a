// A recurring trip's occurrence is named TRIP@DAY.

import { dayName } from "./clock.js";

const OCCURRENCE = /^(.+)@(\d{4}-\d\d-\d\d)$/s;

/** The day is undefined for a trip that does not recur. */
export function splitOccurrence(id) {
  const [, tripId, day] = OCCURRENCE.exec(id) ?? [];
  return Date.parse(day) ? { tripId, day } : { tripId: id };
}

/** Names each trip once, with its day or its number of days. */
export function tripNames(ids) {
  const byTrip = Map.groupBy(ids.map(splitOccurrence), (each) => each.tripId);
  const name = ([tripId, [{ day }, ...others]]) => {
    if (!day) return tripId;
    return `${tripId} (${others.length ? `${others.length + 1} days` : dayName(day)})`;
  };
  return [...byTrip].map(name).join(", ");
}

/** For where the day is plain already. */
export const withoutDay = (id) => splitOccurrence(id).tripId;
