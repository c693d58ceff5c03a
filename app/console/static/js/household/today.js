// A member's first view: who goes where, when and in which vehicle.

import { dayOf, MINUTE_MS, moment, nearDayName, now, timeOf } from "../core/clock.js";
import { action, itemActions } from "../core/dialog.js";
import { badge, el, empty, facts, itemHead, note, refill, section } from "../core/dom.js";
import { vehicleName } from "../core/names.js";
import { splitOccurrence } from "../core/occurrences.js";
import { plainly } from "../core/problems.js";
import { state } from "../core/state.js";
import { tripTitle } from "../core/trip_labels.js";
import { capitalised, count } from "../core/words.js";
import { routeLabel } from "../places/names.js";
import { rentalCard } from "../rentals/card.js";
import { isUpcoming } from "../rentals/own.js";
import { askForVehicle } from "./ask.js";
import { newcomerNote } from "./newcomer.js";
import { tripOf } from "./reading.js";
import { changeTrip, dropTrip, oneDayOf, saveTrip, skipDay } from "./trip_changes.js";

export function todayPanel() {
  const element = el("div.sections");
  state.watch(["household", "rentals", "arrivals", "minute"], ({ household }) => {
    const ask = action("Ask for a vehicle", () => askForVehicle(household), { class: "primary" });
    refill(
      element,
      household.offers ? newcomerNote(household.offers) : ask,
      household.absences.filter((each) => Date.parse(each.start) <= now()).map(awayNote),
      unplannedNote(household),
      days(household),
    );
  });
  return element;
}

const awayNote = ({ person_id: person, end }) =>
  note(
    "warn",
    `${person ? `${person} is` : "You are"} away until ${moment(end)}, so those trips have no vehicle.`,
  );

/**
 * Opens the form for a rental in place of a trip that has no vehicle, if that trip is still stored.
 * @param {Household} household
 */
export function rentInstead(household, id) {
  const [trip, { day }] = [tripOf(household, id), splitOccurrence(id)];
  if (!trip) return;
  const wanted = trip.rrule ? oneDayOf(trip, day) : trip;
  const times = Date.parse(wanted.earliest_departure) < now() && {
    earliest_departure: null,
    latest_arrival: null,
  };
  askForVehicle(household, { ...wanted, ...times }, id);
}

/** @param {Household} household */
function days(household) {
  const entries = [
    ...household.itinerary.trips
      .filter((each) => Date.parse(each.dropoff) > now() || state.arrivals.has(each.trip_id))
      .map((each) => [each.pickup, rideCard(household, each)]),
    ...state.rentals.filter(isUpcoming).map((each) => [each.start, rentalCard(each)]),
  ].sort(([a], [b]) => Date.parse(a) - Date.parse(b));
  if (!entries.length) return section("Coming up", empty("Nothing is planned."));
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
  const canChange = Date.parse(ride.pickup) > now();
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
      !isLost && `Vehicle ${vehicleName(ride.vehicle_id)}`,
    ),
    words && el("p.advice", {}, words),
    trip &&
      itemActions(ride.trip_id, {
        "Rent instead": isLost && (() => rentInstead(household, ride.trip_id)),
        [trip.rrule ? "Change this day" : "Change"]:
          canChange && (() => changeTrip(household, trip, trip.rrule && day)),
        "Skip this day": canChange && trip.rrule && (() => skipDay(household, trip, day)),
        "Drop trip": canChange && !trip.rrule && (() => dropTrip(household, trip)),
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
    const name = [tripTitle(trip ?? first), when].filter(Boolean).join(", ");
    const why = first.essential
      ? `${capitalised(plainly(first.reason))}. `
      : "No vehicle was asked for. ";
    const [label, act] = first.essential
      ? ["Rent instead", () => rentInstead(household, first.trip_id)]
      : ["Plan this trip", () => makeEssential(household, trip)];
    return el(
      "p",
      {},
      el("strong", {}, `${name}: `),
      why,
      trip && action(label, act, { class: "small", subject: first.trip_id }),
    );
  };
  const tone = household.itinerary.unplanned.some((each) => each.essential) ? "bad" : "warn";
  return (
    byTrip.size > 0 && note(tone, el("h2", {}, "Trips with no vehicle"), [...byTrip].map(line))
  );
}

/** @param {Household} household */
const makeEssential = (household, { trip_id }) =>
  saveTrip(household, trip_id, { essential: true }, ({ pickup }) =>
    pickup
      ? `The trip has a vehicle, with its pick-up ${moment(pickup)}.`
      : "The trip will be planned.",
  );
