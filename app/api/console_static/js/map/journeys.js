// A member's or renter's map: their next trips and rentals, and the vehicle that is coming.

import { dayOf, now } from "../core/clock.js";
import { state } from "../core/state.js";
import { placeText } from "../core/words.js";
import { placeLabel } from "../places/names.js";
import { isAhead } from "../rentals/card.js";
import { fit } from "./base.js";
import { landmark, line, sheet } from "./routes.js";
import { vehicleLayer } from "./vehicles.js";

/** Those of the first day that has any. */
function nextJourneys() {
  const trips = state.tab === "Rentals" ? [] : (state.household?.itinerary.trips ?? []);
  const all = [
    ...trips
      .filter((each) => Date.parse(each.dropoff) > now())
      .map((each) => ({ ...each, kind: "ride", day: dayOf(each.pickup) })),
    ...(state.rentals ?? [])
      .filter(isAhead)
      .map((each) => ({ ...each, kind: "rental", day: dayOf(each.start) })),
  ];
  const [first] = all.map((each) => each.day).sort();
  return all.filter((each) => each.day === first);
}

export function showJourneys(map) {
  const [show, showVehicles] = [sheet(map), vehicleLayer(map)];
  let fitted;

  function draw() {
    const journeys = nextJourneys();
    const ends = journeys.flatMap((each) => [each.origin, each.destination]);
    const home = state.household?.places[0];
    const places = new Map((ends.length || !home ? ends : [home]).map((it) => [placeText(it), it]));
    show([
      journeys.map((each) => line([each.origin, each.destination], each.kind, { weight: 3.5 })),
      [...places.values()].map((each) => landmark(each, placeLabel(each))),
    ]);
    const subject = [...places.keys()].join();
    if (subject === fitted || !map.getContainer().offsetHeight) return;
    fit(map, [...places.values()]);
    fitted = subject;
  }

  state.watch(["household", "rentals", "tab"], draw);
  state.watch(["arrivals"], ({ arrivals }) => {
    const seen = [...arrivals.values()].filter((each) => each.position);
    showVehicles(seen.map(({ vehicle_id: id, position }) => ({ id, name: id, place: position })));
  });
}
