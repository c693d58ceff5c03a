// What can be done to a rental, from confirming a hold to a refund.

import { get, patch, post, remove } from "../core/api.js";
import { HOUR_MS, iso, moment, now, span } from "../core/clock.js";
import { ask, done, formDialog, openDialog } from "../core/dialog.js";
import { el, hint, note } from "../core/dom.js";
import { withPreview } from "../core/effects.js";
import * as forms from "../core/forms.js";
import { amount, decimalsOf, price, toMinor } from "../core/money.js";
import { quotedForm, terms } from "../core/quotes.js";
import { lengthOf } from "../core/words.js";
import { distanceField, requestFields } from "./request_fields.js";

const EXTRA_MINUTES = [15, 30, 60, 120, 240, 480, 1440];

/** @param {Api["RentalOut"]} rental */
const summary = (rental) => `${span(rental.start, rental.end)}, ${price(rental)}`;

/** @param {Api["RentalOut"]} rental */
export async function confirmHold(rental) {
  const answer = await post("rentals/{id}/confirm", { id: rental.id });
  done(`Confirmed: ${summary(answer)}.`);
}

/** @param {Api["RentalOut"]} rental */
export async function pickUp(rental) {
  const answer = await post("rentals/{id}/pickup", { id: rental.id });
  done(`The vehicle is picked up. It is due back at ${moment(answer.end)}.`);
}

/** @param {Api["RentalOut"]} rental */
export async function handBack(rental) {
  const isLate = now() > Date.parse(rental.end);
  const late = isLate ? ` It is ${lengthOf(rental.end, now())} late, which may cost a fee.` : "";
  const detail = `Do this at the agreed place, once everyone is out. The rental ends at once.${late}`;
  const question = "Return the vehicle?";
  if (!(await ask({ question, detail, yes: "Return it now", tone: "primary" }))) return;
  const answer = await post("rentals/{id}/return", { id: rental.id });
  done(`The vehicle is returned. In all: ${price(answer)}.`);
}

/** @param {Api["RentalOut"]} rental */
export async function cancel(rental) {
  const would = await get("rentals/{id}/cancellation", { id: rental.id });
  const { charged_minor: charge, currency } = would;
  const cost = charge
    ? `Cancelling now costs ${amount(charge, currency)}.`
    : "Cancelling now is free.";
  const detail = `${span(would.start, would.end)}. ${cost}`;
  const question = "Cancel this rental?";
  if (!(await ask({ question, detail, yes: "Cancel the rental", no: "Keep it" }))) return;
  const expected_charged_minor = steadyCharge(would, Date.parse(would.start));
  const answer = await remove("rentals/{id}", { id: rental.id, expected_charged_minor });
  done(`The rental is cancelled. ${price(answer)}.`);
}

/**
 * A dialog whose change is quoted as it is edited: the new times, the new price, and any fee.
 * @param {Api["RentalOut"]} rental
 * @param {{title: string, submit: string, verb: string}} words
 * @param {() => Sent<"patch", "rentals/{id}">} read
 */
function changeDialog(rental, { title, submit, verb }, read, ...fields) {
  const { id } = rental;
  const isEdited = () => Object.keys(read()).length > 0;

  /** @param {import("../core/quotes.js").Offer} offer */
  async function quote(offer) {
    if (!isEdited()) return hint("Nothing is changed yet.");
    const body = read();
    const before = await get("rentals/{id}", { id });
    const would = await patch("rentals/{id}", { id, body, dry_run: true });
    async function save() {
      const expected_charged_minor = steadyCharge(would, Date.parse(before.end));
      const answer = await patch("rentals/{id}", { id, body, expected_charged_minor });
      dialog.close();
      done(`${verb}: ${summary(answer)}.`);
    }
    const fee = feesOf(would) - feesOf(before);
    return note(
      "offer",
      terms(
        price(would),
        span(would.start, would.end),
        `In place of ${summary(before)}`,
        fee > 0 && `The new cost includes a fee of ${amount(fee, would.currency)}.`,
      ),
      offer.button(submit, save, { class: "primary" }),
    );
  }

  const form = quotedForm({ submit: "Show the cost", quote, isReady: isEdited }, fields);
  const dialog = openDialog(title, form.element);
  form.restart();
}

/** @param {Api["RentalOut"]} rental */
const feesOf = ({ charges = [] }) =>
  charges.reduce((sum, each) => sum + (each.kind === "rental" ? 0 : each.amount_minor), 0);

/**
 * What to hold the service to, unless the charge grows by the second, as it does after `until`.
 * @param {Api["RentalOut"]} preview
 */
const steadyCharge = (preview, until) => (now() < until ? preview.charged_minor : null);

/** @param {Api["RentalOut"]} rental */
export function amend(rental) {
  const fields = requestFields(rental);
  const before = fields.read();
  changeDialog(
    rental,
    { title: "Change this rental", submit: "Save the change", verb: "Changed" },
    () => forms.edited(before, fields.read()),
    hint("If no vehicle can take the change, the rental stays as it is."),
    fields.element,
  );
}

/** @param {Api["RentalOut"]} rental */
export function extend(rental) {
  const extra = forms.named("duration_s", forms.durationSelect(EXTRA_MINUTES, 1800));
  const distance = forms.optionalNumber();
  distance.placeholder = rental.distance_km ?? "";
  function read() {
    const end = Date.parse(rental.end) + extra.value * 1000;
    return {
      duration_s: rental.duration_s + Number(extra.value),
      ...(distance.value && { distance_km: Number(distance.value) }),
      ...(end > Date.parse(rental.latest_arrival) && { latest_arrival: iso(end) }),
    };
  }
  changeDialog(
    rental,
    { title: "Keep it longer", submit: "Extend the rental", verb: "Extended" },
    read,
    forms.field("Extra time", extra),
    distanceField(distance),
  );
}

/** @param {Api["RentalOut"]} rental */
export function reportDelay(rental) {
  const back = forms.momentInput(Math.max(Date.parse(rental.end), now()) + HOUR_MS / 2);
  /** @param {How} how */
  const report = (how) =>
    post("rentals/{id}/delay", {
      id: rental.id,
      body: { expected_return: forms.momentIn(back) },
      ...how,
    });
  const words = {
    question: "Record this delay?",
    yes: "Record it",
    success: () => `The vehicle is expected back ${moment(forms.momentIn(back))}.`,
  };
  formDialog(
    { title: "Report a late return", submit: "Continue", act: () => withPreview(report, words) },
    forms.field("Expected back", forms.named("expected_return", back)),
  );
}

/** @param {Api["RentalOut"]} rental */
export function adjust(rental) {
  const step = 10 ** -decimalsOf(rental.currency);
  const sign = forms.select({ "-1": "Refund", "+1": "Extra charge" });
  const size = forms.named("amount_minor", forms.numberInput(null, { min: step, step }));
  const reason = forms.named("reason", forms.textInput("", { required: true }));
  async function act() {
    const minor = sign.value * toMinor(size.valueAsNumber, rental.currency);
    const body = { amount_minor: minor, reason: reason.value };
    const adjusted = await post("admin/rentals/{id}/adjustments", { id: rental.id, body });
    done(`The rental now comes to ${amount(adjusted.charged_minor, adjusted.currency)}.`);
  }
  formDialog(
    { title: "Refund or adjust", submit: "Record it", act },
    el("p", {}, summary(rental)),
    forms.fieldRow(forms.field("Kind", sign), forms.field(`Amount (${rental.currency})`, size)),
    forms.field("Reason", reason, "The renter sees it, and it appears in today's statement."),
  );
}
