// Reading all that the console shows of one household.

import { get, getAll } from "../core/api.js";

const byStart = (a, b) => Date.parse(a.earliest_departure) - Date.parse(b.earliest_departure);

/** Its `places` begin with its home. */
export async function readHousehold(id) {
  const [{ places }, trips, itinerary, { absences }] = await Promise.all([
    get("households/{id}/places", { id }),
    getAll("households/{id}/trips", "trips", { id }),
    get("households/{id}/itinerary", { id }),
    get("households/{id}/absences", { id }),
  ]);
  return { id, places, trips: trips.sort(byStart), itinerary, absences };
}
