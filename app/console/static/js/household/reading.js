// Reading all that the console shows of one household.

import { get, getAll } from "../core/api.js";
import { learnLabels } from "../core/names.js";
import { splitOccurrence } from "../core/occurrences.js";

const byStart = (a, b) => Date.parse(a.earliest_departure) - Date.parse(b.earliest_departure);

/** Its `places` begin with its home. */
export async function readHousehold(id) {
  const [{ places }, trips, itinerary, { absences }] = await Promise.all([
    get("households/{id}/places", { id }),
    getAll("households/{id}/trips", "trips", { id }),
    get("households/{id}/itinerary", { id }),
    get("households/{id}/absences", { id }),
  ]);
  learnLabels(itinerary.trips.map((each) => [each.vehicle_id, each.vehicle_label]));
  return { id, places, trips: trips.sort(byStart), itinerary, absences };
}

/**
 * The stored trip that has this id, or this occurrence.
 * @param {{trips: Api["TripOut"][]}} household
 */
export const tripOf = (household, id) =>
  [id, splitOccurrence(id).tripId]
    .map((each) => household.trips.find((trip) => trip.trip_id === each))
    .find(Boolean);
