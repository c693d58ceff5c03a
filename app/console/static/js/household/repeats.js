// The days on which a trip repeats, for the rules that the console can make and read.

import { addDays, dayOf, instantOf, iso, span, timeOf, weekday } from "../core/clock.js";
import { listed } from "../core/words.js";

const WEEK = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const codeOf = (name) => name.slice(0, 2).toUpperCase();
const ruleFor = (names) => `FREQ=WEEKLY;BYDAY=${names.map(codeOf)}`;

export const REPEATS = {
  "": "Once",
  [ruleFor(WEEK.slice(0, 5))]: "Every weekday",
  "FREQ=DAILY": "Every day",
  "FREQ=WEEKLY": "Every week",
};

/**
 * Such as ["Mon", "Thu"], or null for a rule that says more than that.
 * @param {{rrule?: string, earliest_departure?: string}} trip
 */
export function weekdaysOf({ rrule, earliest_departure: start }) {
  if (rrule === "FREQ=DAILY") return WEEK;
  if (rrule === "FREQ=WEEKLY") return [weekday(dayOf(start))];
  const [, codes] = /^FREQ=WEEKLY;BYDAY=([A-Z,]+)$/.exec(rrule) ?? [];
  return codes ? WEEK.filter((each) => codes.split(",").includes(codeOf(each))) : null;
}

export function repeatWords(trip) {
  if (trip.rrule !== "FREQ=WEEKLY" && REPEATS[trip.rrule]) return REPEATS[trip.rrule];
  const names = weekdaysOf(trip);
  return names
    ? `Every ${listed(names)}`
    : `Repeats from ${weekday(dayOf(trip.earliest_departure))}`;
}

export function timesOf(trip) {
  const { rrule, earliest_departure: start, latest_arrival: end } = trip;
  return rrule ? `${repeatWords(trip)}, ${timeOf(start)} – ${timeOf(end)}` : span(start, end);
}

/**
 * The trip at the same times of another day.
 * @template {{earliest_departure?: string, latest_arrival?: string, preferred_arrival?: string}} Trip
 * @param {Trip} trip
 * @returns {Trip}
 */
export function onDay(trip, day) {
  const start = instantOf(`${day}T${timeOf(trip.earliest_departure)}`);
  const moved = (time) =>
    time && iso(start + Date.parse(time) - Date.parse(trip.earliest_departure));
  return {
    ...trip,
    earliest_departure: iso(start),
    latest_arrival: moved(trip.latest_arrival),
    preferred_arrival: moved(trip.preferred_arrival),
  };
}

/**
 * A repeat must begin on one of its own days.
 * @template {{rrule?: string, earliest_departure?: string}} Trip
 * @param {Trip} trip
 */
export function fromItsFirstDay(trip) {
  const [names, first] = [weekdaysOf(trip), dayOf(trip.earliest_departure)];
  const ahead = WEEK.findIndex((_, days) => names?.includes(weekday(addDays(first, days))));
  return ahead > 0 ? onDay(trip, addDays(first, ahead)) : trip;
}

// A trip is checked a year ahead, so a weekday that fails this often fails as a rule.
const MOST_SKIPS_OF_A_WEEKDAY = 25;

/**
 * The trip without some of its days, and what that leaves out. It is null if nothing is left.
 * @param {Sent<"post", "households/{id}/trips">} trip
 * @param {string[]} days
 */
export function withoutDays(trip, days) {
  const names = weekdaysOf(trip) ?? [];
  const fails = (name) =>
    days.filter((it) => weekday(it) === name).length > MOST_SKIPS_OF_A_WEEKDAY;
  const [weekdays, kept] = [names.filter(fails), names.filter((each) => !fails(each))];
  if (weekdays.length && !kept.length) return null;
  const skipped = days.filter((each) => !weekdays.includes(weekday(each))).sort();
  const rest = {
    ...trip,
    ...(weekdays.length > 0 && { rrule: ruleFor(kept) }),
    ...(skipped.length > 0 && { except_dates: [...(trip.except_dates ?? []), ...skipped] }),
  };
  return { trip: fromItsFirstDay(rest), weekdays, skipped };
}
