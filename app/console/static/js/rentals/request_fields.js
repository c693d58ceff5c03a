// The fields of a request for a rental, for booking one and for changing one.

import { HOUR_MS, instantOf, MINUTE_MS, now, roundUp, wallTime } from "../core/clock.js";
import { el } from "../core/dom.js";
import * as forms from "../core/forms.js";
import { wordList } from "../core/words.js";
import { placeField } from "../places/field.js";

const { field, fieldRow, named } = forms;

export const RENTAL_MINUTES = [30, 60, 90, 120, 180, 240, 360, 480, 720, 1440, 2880, 4320, 10080];
// What the latest end allows, until the user sets it: for a vehicle to come, and for a drive.
const WAIT_MS = 30 * MINUTE_MS;
const DRIVE_MS = HOUR_MS;
const USUAL_KEEP_S = 3600;
export const ROUND_TRIP = "Back where it started";

export const needsField = (input) =>
  field("Needs", named("needs", input), "Such as wheelchair or child seat, with commas between.");

export const distanceField = (input) =>
  field(
    "Most km that you will drive",
    named("distance_km", input),
    "The battery is charged for this distance.",
  );

/** @param {Api["RentalOut"]} [rental] */
export function requestFields(rental) {
  const from = placeField("From", { name: "origin", value: rental?.origin });
  const to = placeField("To", { name: "destination", required: false, placeholder: ROUND_TRIP });
  const length = forms.durationSelect(
    [0, ...RENTAL_MINUTES],
    rental?.duration_s ?? USUAL_KEEP_S,
    "Just the drive",
  );
  const [earliest, latest] = [forms.momentInput(now()), forms.momentInput(now())];
  const passengers = forms.numberInput(rental?.passengers ?? 1);
  const needs = forms.textInput(wordList(rental?.needs ?? []));
  const distance = forms.optionalNumber();
  distance.placeholder = rental?.distance_km ?? "";
  const flexible = forms.checkbox(rental?.flexible);
  const element = el(
    "div.stack",
    {},
    from.element,
    to.element,
    fieldRow(
      field("Keep for", named("duration_s", length)),
      field("Passengers", named("passengers", passengers)),
    ),
    fieldRow(
      field("Earliest start", named("earliest_departure", earliest)),
      field("Latest end", named("latest_arrival", latest)),
    ),
    forms.disclosure(
      "More choices",
      distanceField(distance),
      needsField(needs),
      forms.tickField("The start may move within these times", flexible),
    ),
  );
  let [isStartSet, isLengthSet, isEndSet] = [Boolean(rental), Boolean(rental), false];

  /** Until the user chooses, a rental that goes somewhere lasts just the drive. */
  function suggestLength() {
    if (isLengthSet) return;
    length.value = to.read() ? 0 : USUAL_KEEP_S;
    moveEnd();
  }

  function moveEnd() {
    if (isEndSet || !earliest.validity.valid) return;
    const [start, keptMs] = [instantOf(earliest.value), length.value * 1000];
    // A booked rental's end moves with its start, and otherwise only if it must.
    const end = rental
      ? Math.max(start + keptMs, booked.end + start - booked.start)
      : start + (keptMs || DRIVE_MS) + WAIT_MS;
    latest.value = wallTime(roundUp(end, MINUTE_MS));
  }

  /** Widened to whole minutes. */
  function setWindow(window) {
    earliest.value = wallTime(window.earliest_departure);
    latest.value = wallTime(roundUp(Date.parse(window.latest_arrival), MINUTE_MS));
    isStartSet = true;
  }

  /** Has no effect once the user has set a start. */
  function suggestStart(instant) {
    if (isStartSet) return;
    earliest.value = wallTime(instant);
    moveEnd();
  }

  const read = () => ({
    origin: from.read(),
    destination: to.read(),
    earliest_departure: forms.momentIn(earliest),
    latest_arrival: forms.momentIn(latest),
    duration_s: Number(length.value) || null,
    passengers: passengers.valueAsNumber,
    needs: forms.wordsIn(needs),
    flexible: flexible.checked,
    distance_km: forms.numberIn(distance) ?? undefined,
  });

  earliest.addEventListener("input", () => (isStartSet = true));
  length.addEventListener("input", () => (isLengthSet = true));
  for (const each of [from, to]) each.element.addEventListener("input", suggestLength);
  latest.addEventListener("input", () => (isEndSet = true));
  for (const each of [earliest, length]) each.addEventListener("input", moveEnd);
  if (rental) setWindow(rental);
  else moveEnd();
  const booked = { start: instantOf(earliest.value), end: instantOf(latest.value) };
  if (JSON.stringify(rental?.origin) !== JSON.stringify(rental?.destination)) {
    to.set(rental.destination);
  }
  const isComplete = () => Boolean(to.read() || Number(length.value));
  return { element, from, to, read, isComplete, setWindow, suggestStart };
}
