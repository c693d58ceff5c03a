// A household's pick-ups and drop-offs on the chosen day.

import { dayName, dayOf, timeOf } from "../core/clock.js";
import { badge, el, hint, refill, table } from "../core/dom.js";
import { withoutDay } from "../core/occurrences.js";
import { state } from "../core/state.js";

export const stopsOfDay = () => state.stops.filter((stop) => dayOf(stop.at) === state.day);

export function itineraryPanel() {
  const element = el("div.stack");
  const cells = (stop) => [
    el("strong", {}, timeOf(stop.at)),
    [stop.kind === "pickup" ? "Pick-up" : "Drop-off", hint(withoutDay(stop.trip_id))],
    [stop.vehicle_id, " ", stop.at_risk && badge("At risk", "bad")],
  ];
  state.watch(["stops", "day"], ({ day }) => {
    const stops = stopsOfDay();
    refill(
      element,
      el("h2", {}, `Itinerary for ${dayName(day)}`),
      stops.length
        ? table(["Time", "Stop", "Vehicle"], stops.map(cells))
        : hint("No trip of yours is planned on this day."),
    );
  });
  return element;
}
