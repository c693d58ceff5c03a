// Reading all that the console shows of one household.

import { get, getAll, path } from "../core/api.js";

const byStart = (a, b) => Date.parse(a.earliest_departure) - Date.parse(b.earliest_departure);

export const householdPath = ({ id }, rest) => path`households/${id}/` + rest;

/** Its `places` begin with its home. */
export async function readHousehold(id) {
  const at = (rest) => householdPath({ id }, rest);
  const [{ places }, trips, itinerary, { absences }] = await Promise.all([
    get(at("places")),
    getAll(at("trips"), "trips"),
    get(at("itinerary")),
    get(at("absences")),
  ]);
  return { id, places, trips: trips.sort(byStart), itinerary, absences };
}
