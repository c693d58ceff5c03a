// Using the cluster's own vehicles outside the plan: a ride now, or a vehicle for some hours.

import { post } from "../core/api.js";
import { now, span, timeOf, wallTime } from "../core/clock.js";
import { done, formDialog } from "../core/dialog.js";
import { hint } from "../core/dom.js";
import { withPreview } from "../core/effects.js";
import * as forms from "../core/forms.js";
import { placeField } from "../places/field.js";
import { distanceField, needsField, RENTAL_MINUTES } from "../rentals/request_fields.js";
import { explainRefusal } from "./refusal.js";

const { field, fieldRow } = forms;

const WAIT_MINUTES = [5, 10, 15, 30, 60];

/** @param {Household} household */
function sharedFields(household, toOptions) {
  const from = placeField("From", { value: household.places[0] });
  const to = placeField("To", toOptions);
  const [passengers, needs] = [forms.numberInput(1), forms.textInput()];
  const wait = forms.durationSelect(WAIT_MINUTES, 900);
  const read = () => ({
    origin: from.read(),
    destination: to.read() ?? from.read(),
    passengers: passengers.valueAsNumber,
    needs: forms.wordsIn(needs),
    max_wait_s: Number(wait.value),
  });
  const rest = [
    fieldRow(field("Passengers", passengers), field("Can wait for", wait)),
    forms.disclosure("More choices", needsField(needs)),
  ];
  return { places: [from.element, to.element], rest, read };
}

/** @param {Household} household */
export function rideNow(household) {
  const { places, rest, read } = sharedFields(household);
  const act = () =>
    withPreview(
      (dry_run) => post("households/{id}/rides", { id: household.id, body: read(), dry_run }),
      {
        question: "Take this ride?",
        yes: "Ride anyway",
        success: (ride) => `Your vehicle picks you up at ${timeOf(ride.pickup)}.`,
      },
    );
  const form = { title: "Ride now", submit: "Send a vehicle", act, explain: explainRefusal };
  formDialog(form, places, rest);
}

/** @param {Household} household */
export function keepVehicle(household) {
  const elsewhere = { required: false, placeholder: "Back where it started" };
  const { places, rest, read } = sharedFields(household, elsewhere);
  const [start, length] = [forms.momentInput(now()), forms.durationSelect(RENTAL_MINUTES, 7200)];
  const distance = forms.optionalNumber();
  const body = () => ({
    ...read(),
    ...(start.value > wallTime(now()) && { start: forms.momentIn(start) }),
    duration_s: Number(length.value),
    distance_km: forms.numberIn(distance),
  });
  async function act() {
    const kept = await post("households/{id}/reservations", { id: household.id, body: body() });
    done(`A vehicle is yours: ${span(kept.start, kept.end)}.`);
  }
  formDialog(
    { title: "Keep a vehicle", submit: "Keep it", act, explain: explainRefusal },
    hint("One of your cluster's own vehicles stays with you, at no charge."),
    hint("You can keep it up to a year ahead. Neighbours' rides may shift, but none is lost."),
    places,
    field("Start", start),
    field("Keep for", length),
    distanceField(distance),
    rest,
  );
}
