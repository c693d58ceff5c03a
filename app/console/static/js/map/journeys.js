// A member's or renter's map: their next trip or rental, and the vehicle that is coming.

import { now } from "../core/clock.js";
import { vehicleName } from "../core/names.js";
import { state } from "../core/state.js";
import { placeText } from "../core/words.js";
import { placeLabel } from "../places/names.js";
import { isAhead } from "../rentals/card.js";
import { fit } from "./base.js";
import { landmark, line, sheet } from "./routes.js";
import { vehicleLayer } from "./vehicles.js";

const ROOM_FOR_NAMES_PX = [84, 54];

/** The one that is under way or comes next. More would crowd a phone's map. */
function nextJourney() {
  const trips = state.tab === "Rentals" ? [] : (state.household?.itinerary.trips ?? []);
  const all = [
    ...trips
      .filter((each) => Date.parse(each.dropoff) > now() || state.arrivals.has(each.trip_id))
      .map((each) => ({ ...each, kind: "ride", start: each.pickup })),
    ...state.rentals.filter(isAhead).map((each) => ({ ...each, kind: "rental" })),
  ];
  return all.sort((a, b) => Date.parse(a.start) - Date.parse(b.start))[0];
}

export function showJourneys(map) {
  const [show, showVehicles] = [sheet(map), vehicleLayer(map)];
  let fitted;

  function draw() {
    const journey = nextJourney();
    const ends = journey
      ? [journey.origin, journey.destination]
      : (state.household?.places.slice(0, 1) ?? []);
    const places = [...new Map(ends.map((it) => [placeText(it), it])).values()];
    const northFirst = places.sort((a, b) => b.lat - a.lat);
    show([
      journey ? line(ends, journey.kind, { weight: 3.5 }) : [],
      northFirst.map((each, index) => landmark(each, placeLabel(each), index ? "bottom" : "top")),
    ]);
    const seen = [...state.arrivals.values()].filter((each) => each.position);
    showVehicles(
      seen.map(({ vehicle_id: id, position }) => ({ id, name: vehicleName(id), place: position })),
    );
    // The view is set once for each journey and vehicle, and is then the user's to move.
    const subject = [places.map(placeText), seen.map((each) => each.vehicle_id)].join();
    if (subject === fitted || !map.getContainer().offsetHeight) return;
    fit(map, [...places, ...seen.map((each) => each.position)], ROOM_FOR_NAMES_PX);
    fitted = subject;
  }

  state.watch(["arrivals", "household", "rentals", "tab"], draw);
}
