// A recurring trip's occurrence is named TRIP@DAY.

const OCCURRENCE = /^(.+)@(\d{4}-\d\d-\d\d)$/s;

/** The day is undefined for a trip that does not recur. */
export function splitOccurrence(id) {
  const [, tripId, day] = OCCURRENCE.exec(id) ?? [];
  return Date.parse(day) ? { tripId, day } : { tripId: id };
}

/** For where the day is plain already. */
export const withoutDay = (id) => splitOccurrence(id).tripId;
