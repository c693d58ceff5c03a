// A vehicle's day as blocks of time, which the timeline and the map both draw.

import { span } from "../core/clock.js";
import { price } from "../core/money.js";
import { renterName } from "../core/names.js";
import { tripName } from "../core/trip_labels.js";
import { chargeWords, lengthOf } from "../core/words.js";

export const KIND_NAMES = {
  ride: "Owners' trip",
  empty: "Empty driving",
  rental: "Rental",
  charge: "Charging",
  free: "Free window",
  withdrawal: "Withdrawn",
};

/** @param {Api["RentalOut"]} rental */
export const rentalKey = (rental) => `rental ${rental.id}`;

/** Those that touch the period, in order of start. */
export function blocksOf(vehicle, clusterId, period) {
  const block = (kind, start, end, more) => ({
    kind,
    key: `${kind} ${kind === "free" ? end : start}`,
    start: Date.parse(start),
    end: Date.parse(end),
    vehicleId: vehicle.id,
    clusterId,
    places: [],
    ...more,
  });
  const ends = ({ origin, destination }) => ({ places: [origin, destination] });
  const blocks = [
    ...vehicle.free_windows.map((each) =>
      block("free", each.earliest_departure, each.latest_arrival),
    ),
    ...vehicle.withdrawals.map((each) => block("withdrawal", each.start, each.end)),
    ...(vehicle.empty_drives ?? []).map((each) => block("empty", each.start, each.end, ends(each))),
    ...(vehicle.charging ?? []).map((each) =>
      block("charge", each.start, each.end, { chargerId: each.charger_id }),
    ),
    ...rides(vehicle.stops).map((stops) =>
      block("ride", stops[0].at, stops.at(-1).at, {
        key: `ride ${stops[0].trip_id}`,
        places: stops,
        tripIds: [...new Set(stops.map((stop) => stop.trip_id))],
        atRisk: stops[0].at_risk,
      }),
    ),
    ...vehicle.rentals.map((rental) =>
      block("rental", rental.start, rental.end, {
        ...ends(rental),
        key: rentalKey(rental),
        rental,
        atRisk: rental.at_risk,
      }),
    ),
  ];
  const levels = new Map(vehicle.battery?.levels.map((each) => [Date.parse(each.at), each.charge]));
  for (const each of blocks) {
    if (each.kind !== "free" && !each.atRisk) each.chargeAfter = levels.get(each.end);
  }
  return blocks
    .filter(
      ({ start, end }) => start < period.end && (end > period.start || start === period.start),
    )
    .sort((a, b) => a.start - b.start);
}

/** A ride lasts from a pick-up by an empty vehicle until it is empty again. */
function rides(stops) {
  const found = [];
  let aboard = 0;
  for (const stop of stops) {
    if (!aboard) found.push([]);
    found.at(-1).push(stop);
    aboard += stop.kind === "pickup" ? 1 : -1;
  }
  return found;
}

export function describe(block, day) {
  const { kind, start, end, tripIds, rental } = block;
  const facts = [
    tripIds?.length > 1 ? "Owners' shared ride" : KIND_NAMES[kind],
    `${span(start, end, day)} (${lengthOf(start, end)})`,
    tripIds?.map(tripName).join(", "),
    block.chargerId,
    block.chargeAfter !== undefined && `Battery then at ${chargeWords(block.chargeAfter)}`,
    rental?.status === "held" && "On hold",
    rental?.renter_id && renterName(rental.renter_id),
    rental && price(rental),
    block.atRisk && "At risk: no vehicle can take it",
  ];
  return facts.filter(Boolean).join(" · ");
}
