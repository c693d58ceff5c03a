// A household's trips, and the periods for which it is away.

import { post, remove } from "../core/api.js";
import * as clock from "../core/clock.js";
import { action, ask, done, formDialog, itemActions } from "../core/dialog.js";
import { badge, el, empty, facts, hint, itemHead, longList, section } from "../core/dom.js";
import { withPreview } from "../core/effects.js";
import * as forms from "../core/forms.js";
import { splitOccurrence } from "../core/occurrences.js";
import { tripTitle } from "../core/trip_labels.js";
import { count, wordList } from "../core/words.js";
import { routeLabel } from "../places/names.js";
import { addTrip, changeTrip, REPEATS, saveTrip } from "./trip_form.js";

const { addDays, dayName, dayOf, now, span, timeOf } = clock;

function timesOf({ rrule, earliest_departure: start, latest_arrival: end }) {
  if (!rrule) return span(start, end);
  const days = rrule === "FREQ=WEEKLY" ? `Every ${clock.weekday(dayOf(start))}` : REPEATS[rrule];
  return `${days ?? "Repeats"}, ${timeOf(start)} – ${timeOf(end)}`;
}

/** @param {Api["TripOut"]} trip */
function isAwayFor(household, trip, day) {
  const start = clock.instantOf(`${day}T${timeOf(trip.earliest_departure)}`);
  return household.absences.some(
    (it) =>
      [null, trip.person_id].includes(it.person_id) &&
      Date.parse(it.start) <= start &&
      start < Date.parse(it.end),
  );
}

/** @param {Household} household */
export async function skipDay(household, tripId, day) {
  await remove("households/{id}/trips/{trip_id}", {
    id: household.id,
    trip_id: `${tripId}@${day}`,
  });
  done(`${dayName(day)} is skipped. You can undo that under Trips.`);
}

/**
 * @param {Household} household
 * @param {Api["TripOut"]} trip
 */
export async function dropTrip(household, trip) {
  const detail = `${tripTitle(trip)}: ${timesOf(trip)}${trip.rrule ? ", and every repeat" : ""}.`;
  if (!(await ask({ question: "Drop this trip?", detail, yes: "Drop the trip", no: "Keep it" })))
    return;
  await remove("households/{id}/trips/{trip_id}", { id: household.id, trip_id: trip.trip_id });
  done("The trip is dropped.");
}

/** @param {Household} household */
export function tripSections(household) {
  const trips = household.trips.filter((it) => it.rrule || Date.parse(it.latest_arrival) > now());
  const essentialFirst = trips.toSorted((a, b) => Number(b.essential) - Number(a.essential));
  return [
    section(
      "Trips",
      action("Add a trip", () => addTrip(household), { class: "primary" }),
      longList((trip) => tripCard(household, trip)).show(essentialFirst, "There are no trips yet."),
    ),
    section(
      "Time away",
      household.absences.length
        ? el(
            "ul.list",
            {},
            household.absences.map((each) => absenceCard(household, each)),
          )
        : empty("Trips are paused while you are away, and the vehicles' time is rented out."),
      action("Add time away", () => goAway(household)),
    ),
  ];
}

/**
 * @param {Household} household
 * @param {Api["TripOut"]} trip
 */
function tripCard(household, trip) {
  const isToCome = (day) => `${day}T${timeOf(trip.earliest_departure)}` > clock.wallTime(now());
  const skipped = trip.except_dates.filter(isToCome).sort();
  const undo = (day) => () => {
    const changes = { except_dates: trip.except_dates.filter((each) => each !== day) };
    const message = isAwayFor(household, trip, day)
      ? `${dayName(day)} is no longer skipped, but no vehicle comes, since you are away then.`
      : `The trip is back on ${dayName(day)}.`;
    return saveTrip(household, trip, changes, message);
  };
  const skippedLine = (day) =>
    itemHead(
      hint(`Skipped on ${dayName(day)}`),
      action("Undo", undo(day), { class: "link", subject: `${trip.trip_id} ${day}` }),
    );
  const { passengers, needs, rrule } = trip;
  return el(
    "li.item",
    {},
    itemHead(el("strong", {}, tripTitle(trip)), !trip.essential && badge("Not planned")),
    routeLabel(trip, household.places),
    facts(timesOf(trip), passengers > 1 && count(passengers, "passenger"), wordList(needs)),
    skipped.map(skippedLine),
    itemActions(trip.trip_id, {
      Change: trip.essential && (() => changeTrip(household, trip)),
      "Skip a day": trip.essential && rrule && (() => chooseDayToSkip(household, trip)),
      "Way back": trip.essential && (() => addTrip(household, wayBack(trip))),
      Drop: () => dropTrip(household, trip),
    }),
  );
}

/**
 * Returns the fields to begin the trip's way back with.
 * @param {Api["TripOut"]} trip
 */
function wayBack(trip) {
  const { person_id, passengers, needs, shareable, rrule, except_dates } = trip;
  const first = dayOf(trip.earliest_departure);
  return {
    person_id,
    passengers,
    needs,
    shareable,
    rrule,
    except_dates,
    // A rule takes its weekday, its intervals and its count from the first day, even a past one.
    day: rrule ? first : [first, dayOf(now())].sort()[1],
    origin: trip.destination,
    destination: trip.origin,
  };
}

/**
 * @param {Household} household
 * @param {Api["TripOut"]} trip
 */
function chooseDayToSkip(household, trip) {
  const next = household.itinerary.trips
    .filter((each) => Date.parse(each.pickup) > now())
    .map((each) => splitOccurrence(each.trip_id))
    .find((each) => each.tripId === trip.trip_id);
  const day = forms.dateInput(next?.day ?? addDays(dayOf(now()), 1));
  const act = () => skipDay(household, trip.trip_id, day.value);
  formDialog(
    { title: "Skip a day", submit: "Skip this day", act },
    el("p", {}, `${tripTitle(trip)}: ${timesOf(trip)}`),
    forms.field("Day", day),
  );
}

/** @param {Household} household */
function goAway(household) {
  const tomorrow = addDays(dayOf(now()), 1);
  const [first, last] = [forms.dateInput(tomorrow), forms.dateInput(tomorrow)];
  const people = new Set(household.trips.flatMap((each) => each.person_id ?? []));
  const who = el("select", {}, [["", "Everyone"], ...people.entries()].map(forms.option));
  async function act() {
    const [start, end] = [clock.periodOf(first.value).start, clock.periodOf(last.value).end];
    const period = { start: clock.iso(Math.max(start, now())), end: clock.iso(end) };
    const body = { ...period, person_id: who.value || null };
    await post("households/{id}/absences", { id: household.id, body });
    done(`Trips are paused from ${dayName(first.value)} to ${dayName(last.value)}.`);
  }
  formDialog(
    { title: "Add time away", submit: "Pause the trips", act },
    forms.fieldRow(forms.field("First day", first), forms.field("Last day", last)),
    forms.field("Who", who),
    hint("No vehicle comes for these days' trips, and their time is offered to renters at once."),
  );
}

function absenceCard(household, { id, start, end, person_id: person }) {
  const comeBack = () =>
    withPreview(
      (dry_run) =>
        remove("households/{id}/absences/{absence_id}", {
          id: household.id,
          absence_id: id,
          dry_run,
        }),
      {
        question: "Bring the trips back?",
        yes: "Bring them back",
        success: ({ still_away: away }) =>
          away.length
            ? `The trips are back, but not on ${away.map((each) => dayName(dayOf(each.start))).join(", ")}: no vehicle is free then.`
            : "The trips are planned again.",
      },
    );
  const days = [...new Set([start, Date.parse(end) - 1].map((each) => dayName(dayOf(each))))];
  return el(
    "li.item",
    {},
    itemHead(el("strong", {}, days.join(" – ")), badge(person ?? "Everyone")),
    itemActions(id, { "Bring the trips back": comeBack }),
  );
}
