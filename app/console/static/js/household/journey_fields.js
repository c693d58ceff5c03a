// The fields of a member's journey: where, when, and whether to keep the vehicle.

import * as clock from "../core/clock.js";
import { el } from "../core/dom.js";
import * as forms from "../core/forms.js";
import { wordList } from "../core/words.js";
import { placeField } from "../places/field.js";
import {
  distanceField,
  needsField,
  RENTAL_MINUTES,
  ROUND_TRIP,
} from "../rentals/request_fields.js";
import { fromItsFirstDay, REPEATS, repeatWords } from "./repeats.js";

const { addDays, dayOf, instantOf, iso, now, timeOf } = clock;
const { field, fieldRow, named, showIf, textIn, textInput } = forms;

const WAIT_MINUTES = [5, 10, 15, 30, 60];
const USUAL_WAIT_S = 900;
// Times in the wrong order look like a trip over midnight, but for their length.
const OVERNIGHT_MS = 6 * clock.HOUR_MS;
const PREFERENCES = { "": "As early as possible", arrival: "Just in time to arrive" };

/**
 * `fill(trip)` sets them all. A trip that exists already stays a trip, so is not asked "when" or
 * whether to keep the vehicle.
 * @param {{saved?: Household["places"], isNew?: boolean, mayRepeat?: boolean}} options
 */
export function journeyFields({ saved, isNew = false, mayRepeat = true }) {
  const from = placeField("From", { name: "origin", saved });
  const to = placeField("To", { name: "destination", saved });
  const when = forms.select({ now: "Now", later: "Later" });
  const keep = named(
    "duration_s",
    forms.durationSelect([0, ...RENTAL_MINUTES], 0, "Just the ride"),
  );
  const day = forms.dateInput();
  const [leave, arrive] = ["earliest_departure start", "latest_arrival"].map((names) =>
    named(names, el("input", { type: "time", required: true })),
  );
  const nextDay = el("input", { type: "checkbox", required: true });
  const [repeat, preference] = [named("rrule", el("select")), forms.select(PREFERENCES)];
  const purpose = named("purpose", textInput("", { placeholder: "School" }));
  const person = named("person_id", textInput());
  const passengers = named("passengers", forms.numberInput(1));
  const [needs, shareable, distance] = [textInput(), forms.checkbox(), forms.optionalNumber()];
  const wait = forms.durationSelect(WAIT_MINUTES, USUAL_WAIT_S);
  const element = el(
    "div.stack",
    { oninput: arrange },
    from.element,
    to.element,
    fieldRow(field("When", when), field("Keep for", keep)),
    fieldRow(field("Ready from", leave), field("Arrive by", arrive)),
    forms.tickField("“Arrive by” is before “Ready from”. I mean the next day.", nextDay),
    fieldRow(field("Day", day), field("Repeat", repeat)),
    fieldRow(field("What for", purpose), field("Who", person)),
    forms.disclosure(
      "More choices",
      fieldRow(
        field("Passengers", passengers),
        field("Pick up", preference),
        field("Can wait for", wait),
      ),
      distanceField(distance),
      needsField(needs),
      forms.tickField("Neighbours may share the ride", shareable),
    ),
  );
  const usualPlaceholder = to.input.placeholder;
  /** @type {string[]} */
  let skippedDays;

  /** Which of the household's requests the form amounts to. */
  const kind = () => (Number(keep.value) ? "reservation" : when.value === "now" ? "ride" : "trip");

  function arrange() {
    const [isTrip, isKept] = [kind() === "trip", kind() === "reservation"];
    showIf(isNew, when, keep);
    showIf(when.value === "later", day, leave);
    showIf(isTrip, arrive, preference);
    showIf(isTrip && mayRepeat, repeat);
    showIf(!isTrip, wait);
    showIf(!isKept, purpose, person, shareable);
    showIf(isKept, distance);
    const isOvernight =
      isTrip && day.value && leave.value && arrive.value && arrive.value <= leave.value;
    showIf(Boolean(isOvernight) && endMs() - startMs() > OVERNIGHT_MS, nextDay);
    Object.assign(to.input, {
      required: !isKept,
      placeholder: isKept ? ROUND_TRIP : usualPlaceholder,
    });
  }

  const startMs = () => instantOf(`${day.value}T${leave.value}`);
  const endMs = () =>
    instantOf(`${addDays(day.value, arrive.value > leave.value ? 0 : 1)}T${arrive.value}`);

  /** With no times, and no `day` either, it is for now. */
  function fill(trip) {
    const { earliest_departure: start, latest_arrival: end, rrule } = trip;
    from.set(trip.origin ?? null);
    to.set(trip.destination ?? null);
    when.value = start || trip.day ? "later" : "now";
    day.value = start ? dayOf(start) : (trip.day ?? addDays(dayOf(now()), 1));
    [leave.value, arrive.value] = [start, end].map((time) => (time ? timeOf(time) : ""));
    const own = rrule &&
      !REPEATS[rrule] && {
        [rrule]: repeatWords({ earliest_departure: iso(instantOf(`${day.value}T12:00`)), rrule }),
      };
    repeat.replaceChildren(...Object.entries({ ...REPEATS, ...own }).map(forms.option));
    repeat.value = rrule ?? "";
    preference.value = trip.preferred_arrival ? "arrival" : "";
    [purpose.value, person.value] = [trip.purpose ?? "", trip.person_id ?? ""];
    [passengers.value, needs.value] = [trip.passengers ?? 1, wordList(trip.needs ?? [])];
    [shareable.checked, nextDay.checked] = [trip.shareable ?? true, Boolean(end)];
    [keep.value, wait.value, distance.value] = [0, USUAL_WAIT_S, ""];
    skippedDays = trip.except_dates ?? [];
    arrange();
    element.dispatchEvent(new Event("cleared"));
  }

  /** Takes up another time that the service has suggested, widened to whole minutes. */
  function setWindow({ earliest_departure: start, latest_arrival: end }) {
    [when.value, repeat.value, day.value, leave.value] = ["later", "", dayOf(start), timeOf(start)];
    arrive.value = timeOf(clock.roundUp(Date.parse(end), clock.MINUTE_MS));
    arrange();
  }

  const readShared = () => ({
    origin: from.read(),
    destination: to.read() ?? from.read(),
    passengers: Number(passengers.value),
    needs: /** @type {string[]} */ (forms.wordsIn(needs)),
  });
  const readRiders = () => ({
    ...readShared(),
    purpose: textIn(purpose),
    person_id: textIn(person),
    shareable: Boolean(shareable.checked),
  });
  const read = {
    trip: () =>
      fromItsFirstDay({
        ...readRiders(),
        earliest_departure: iso(startMs()),
        latest_arrival: iso(endMs()),
        preferred_arrival: preference.value ? iso(endMs()) : null,
        rrule: /** @type {string} */ (repeat.value || null),
        except_dates: repeat.value ? skippedDays : [],
      }),
    ride: () => ({ ...readRiders(), max_wait_s: Number(wait.value) }),
    reservation: () => ({
      ...readShared(),
      start: when.value === "later" ? iso(startMs()) : null,
      max_wait_s: Number(wait.value),
      duration_s: Number(keep.value),
      distance_km: forms.numberIn(distance),
    }),
  };
  for (const each of [leave, arrive])
    each.addEventListener("input", () => (nextDay.checked = false));
  return { element, from, to, kind, fill, setWindow, read };
}
