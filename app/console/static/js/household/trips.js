// A household's trips, and the periods for which it is away.

import { post, remove } from "../core/api.js";
import * as clock from "../core/clock.js";
import { action, done, formDialog, itemActions } from "../core/dialog.js";
import { badge, el, empty, facts, hint, itemHead, longList, section } from "../core/dom.js";
import { withPreview } from "../core/effects.js";
import * as forms from "../core/forms.js";
import { tripTitle } from "../core/trip_labels.js";
import { count, someDays, wordList } from "../core/words.js";
import { routeLabel } from "../places/names.js";
import { askForVehicle } from "./ask.js";
import { timesOf } from "./repeats.js";
import { changeTrip, chooseDay, dropTrip, skipDay, undoSkip } from "./trip_changes.js";

const { addDays, dayName, dayOf, now, timeOf } = clock;

/** @param {Household} household */
export const addTrip = (household) => askForVehicle(household, { day: addDays(dayOf(now()), 1) });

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
  const undo = (day) => () => undoSkip(household, trip, day);
  const skippedLine = (day) =>
    itemHead(
      hint(`Skipped on ${dayName(day)}`),
      action("Undo", undo(day), { class: "link", subject: `${trip.trip_id} ${day}` }),
    );
  const { passengers, needs, rrule } = trip;
  const onOneDay = (title, submit, act) =>
    trip.essential &&
    rrule &&
    (() => chooseDay(household, trip, { title, submit }, (day) => act(household, trip, day)));
  return el(
    "li.item",
    {},
    itemHead(el("strong", {}, tripTitle(trip)), !trip.essential && badge("Not planned")),
    routeLabel(trip, household.places),
    facts(timesOf(trip), passengers > 1 && count(passengers, "passenger"), wordList(needs)),
    skipped.map(skippedLine),
    itemActions(trip.trip_id, {
      Change: trip.essential && (() => changeTrip(household, trip)),
      "Change a day": onOneDay("Change a day", "Go on", changeTrip),
      "Skip a day": onOneDay("Skip a day", "Skip this day", skipDay),
      "Way back": trip.essential && (() => askForVehicle(household, wayBack(trip))),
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

/** @param {Household} household */
function goAway(household) {
  const tomorrow = addDays(dayOf(now()), 1);
  const [first, last] = [forms.dateInput(tomorrow), forms.dateInput(tomorrow)];
  first.min = dayOf(now());
  first.addEventListener("input", () => (last.min = first.value));
  last.min = first.value;
  const people = new Set(household.trips.flatMap((each) => each.person_id ?? []));
  const who = el("select", {}, [["", "Everyone"], ...people.entries()].map(forms.option));
  async function act() {
    const [start, end] = [clock.periodOf(first.value).start, clock.periodOf(last.value).end];
    const period = { start: clock.iso(Math.max(start, now())), end: clock.iso(end) };
    const body = { ...period, person_id: who.value || null };
    const absence = await post("households/{id}/absences", { id: household.id, body });
    done(`Trips are paused: ${daysOf(absence)}.`);
  }
  formDialog(
    { title: "Add time away", submit: "Pause the trips", act },
    forms.fieldRow(forms.field("First day", first), forms.field("Last day", last)),
    forms.field("Who", forms.named("person_id", who)),
    hint("No vehicle comes for these days' trips, and their time is offered to renters at once."),
  );
}

const daysOf = ({ start, end }) =>
  [...new Set([start, Date.parse(end) - 1].map((each) => dayName(dayOf(each))))].join(" – ");

function absenceCard(household, { id, start, end, person_id: person }) {
  const comeBack = () =>
    withPreview(
      (how) =>
        remove("households/{id}/absences/{absence_id}", {
          id: household.id,
          absence_id: id,
          ...how,
        }),
      {
        question: "Bring the trips back?",
        yes: "Bring them back",
        success: ({ still_away: away }) =>
          away.length
            ? `The trips are back, but not on ${someDays(away.map(daysOf))}: no vehicle is free then.`
            : "The trips are planned again.",
      },
    );
  return el(
    "li.item",
    {},
    itemHead(el("strong", {}, daysOf({ start, end })), badge(person ?? "Everyone")),
    itemActions(id, { "Bring the trips back": comeBack }),
  );
}
