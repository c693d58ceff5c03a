// A member's first view: a ride now, and who goes where, when and in which vehicle.

import { patch } from "../core/api.js";
import { dayOf, MINUTE_MS, moment, nearDayName, now, timeOf } from "../core/clock.js";
import { action, itemActions } from "../core/dialog.js";
import { badge, el, empty, facts, itemHead, note, refill, section } from "../core/dom.js";
import { withPreview } from "../core/effects.js";
import { splitOccurrence } from "../core/occurrences.js";
import { state } from "../core/state.js";
import { tripTitle } from "../core/trip_labels.js";
import { capitalised, count } from "../core/words.js";
import { routeLabel } from "../places/names.js";
import { rentalCard } from "../rentals/card.js";
import { isUpcoming } from "../rentals/own.js";
import { newcomerNote } from "./newcomer.js";
import { keepVehicle, rideNow } from "./own_vehicles.js";
import { addTrip } from "./trip_form.js";
import { dropTrip, skipDay } from "./trips.js";

export function todayPanel() {
  const element = el("div.sections");
  state.watch(["household", "rentals", "arrivals", "minute"], ({ household }) => {
    const quick = el(
      "div.quick",
      {},
      action("Ride now", () => rideNow(household), { class: "primary" }),
      action("Keep a vehicle", () => keepVehicle(household)),
    );
    refill(
      element,
      household.offers ? newcomerNote(household.offers) : quick,
      household.absences.filter((each) => Date.parse(each.start) <= now()).map(awayNote),
      unplannedNote(household),
      days(household),
    );
  });
  return element;
}

const awayNote = ({ person_id: person, end }) =>
  note("warn", `${person ? `${person} is` : "You are"} away until ${moment(end)}, so those trips have no vehicle.`);

/** @param {Household} household */
const tripOf = (household, id) =>
  [id, splitOccurrence(id).tripId]
    .map((each) => household.trips.find((trip) => trip.trip_id === each))
    .find(Boolean);

/** @param {Household} household */
function days(household) {
  const entries = [
    ...household.itinerary.trips
      .filter((each) => Date.parse(each.dropoff) > now() || state.arrivals.has(each.trip_id))
      .map((each) => [each.pickup, rideCard(household, each)]),
    ...state.rentals.filter(isUpcoming).map((each) => [each.start, rentalCard(each)]),
  ].sort(([a], [b]) => Date.parse(a) - Date.parse(b));
  if (!entries.length) {
    const add = !household.offers && action("Add a trip", () => addTrip(household));
    return section("Coming up", empty("Nothing is planned."), add);
  }
  return [...Map.groupBy(entries, ([start]) => dayOf(start))].map(([day, ofDay]) =>
    section(
      nearDayName(day),
      el(
        "ul.list",
        {},
        ofDay.map(([, card]) => card),
      ),
    ),
  );
}

/** @param {Household} household */
function rideCard(household, ride) {
  const trip = tripOf(household, ride.trip_id);
  const canChange = trip && Date.parse(ride.pickup) > now();
  const { day } = splitOccurrence(ride.trip_id);
  const times = `${timeOf(ride.pickup)} – ${timeOf(ride.dropoff)}`;
  const words = advice(ride);
  const arrival = state.arrivals.get(ride.trip_id)?.expected_arrival;
  const isLost = ride.at_risk && !arrival;
  const warning = isLost ? badge("At risk", "bad") : isLate(ride, arrival) && badge("Late", "warn");
  return el(
    "li.item",
    {},
    itemHead(el("strong", {}, times), warning),
    routeLabel(ride),
    facts(
      (ride.purpose || ride.person_id) && tripTitle(ride),
      !isLost && `Vehicle ${ride.vehicle_label ?? ride.vehicle_id}`,
    ),
    words && el("p.advice", {}, words),
    canChange &&
      itemActions(ride.trip_id, {
        "Skip this day": trip.rrule && (() => skipDay(household, trip.trip_id, day)),
        "Drop trip": !trip.rrule && (() => dropTrip(household, trip)),
        "Rent instead": isLost && (() => state.set({ tab: "Rent" })),
      }),
  );
}

function advice(ride) {
  const expected = state.arrivals.get(ride.trip_id) ?? {};
  const { expected_pickup: pickup, expected_arrival: arrival } = expected;
  if (!arrival) return ride.at_risk && "No vehicle can come for this trip as things stand.";
  if (!expected.position && !isLate(ride, arrival)) return null;
  const arriving = `arrive at ${timeOf(arrival)}`;
  return pickup
    ? `Your vehicle is expected at ${timeOf(pickup)}, to ${arriving}.`
    : `You should ${arriving}.`;
}

const isLate = (ride, arrival) => Date.parse(arrival) >= Date.parse(ride.dropoff) + MINUTE_MS;

/** @param {Household} household */
function unplannedNote(household) {
  const byTrip = Map.groupBy(household.itinerary.unplanned, (it) => tripOf(household, it.trip_id));
  const line = ([trip, [first, ...others]]) => {
    const { day = trip && dayOf(trip.earliest_departure) } = splitOccurrence(first.trip_id);
    const when = others.length ? count(others.length + 1, "day") : day && nearDayName(day);
    const name = [trip ? tripTitle(trip) : first.trip_id, when].filter(Boolean).join(", ");
    const why = first.essential ? `${capitalised(first.reason)}.` : "No vehicle was asked for. ";
    const ask = trip && !first.essential && (() => askForVehicle(household, trip));
    return el(
      "p",
      {},
      el("strong", {}, `${name}: `),
      why,
      ask && action("Ask for a vehicle", ask, { class: "small" }),
    );
  };
  const tone = household.itinerary.unplanned.some((each) => each.essential) ? "bad" : "warn";
  return (
    byTrip.size > 0 && note(tone, el("h2", {}, "Trips with no vehicle"), [...byTrip].map(line))
  );
}

/** @param {Household} household */
const askForVehicle = (household, { trip_id }) =>
  withPreview(
    (dry_run) =>
      patch("households/{id}/trips/{trip_id}", {
        id: household.id,
        trip_id,
        body: { essential: true },
        dry_run,
      }),
    {
      question: "Ask for a vehicle?",
      yes: "Ask anyway",
      success: () => "The trip has a vehicle.",
    },
  );
