// One rental in a list, with what can be done to it now.

import { MINUTE_MS, moment, now, span, timeOf } from "../core/clock.js";
import { action, itemActions } from "../core/dialog.js";
import { badge, el, facts, hint, itemHead, table } from "../core/dom.js";
import { causeWords } from "../core/effects.js";
import { keyedDisclosure } from "../core/forms.js";
import { amount, price } from "../core/money.js";
import { renterName, vehicleName } from "../core/names.js";
import { runsScheme, state } from "../core/state.js";
import { capitalised, lengthOf, rangeWords, wordList } from "../core/words.js";
import { routeLabel } from "../places/names.js";
import * as changes from "./changes.js";

const EARLY_PICKUP_MS = 5 * MINUTE_MS;
const STATUSES = {
  held: ["On hold", "warn"],
  confirmed: ["Confirmed", "good"],
  returned: ["Returned"],
  cancelled: ["Cancelled"],
  expired: ["Hold expired"],
  displaced: ["Lost", "bad"],
};

const isLive = ({ status }) => status === "held" || status === "confirmed";
/** @param {Api["RentalOut"]} rental */
const isOut = (rental) => isLive(rental) && Boolean(rental.picked_up_at);
/** @param {Api["RentalOut"]} rental */
const hasEnded = (rental) => Date.parse(rental.end) <= now();
/** @param {Api["RentalOut"]} rental */
export const isAhead = (rental) => isOut(rental) || (isLive(rental) && !hasEnded(rental));
const canCancel = (it) => isLive(it) && !it.picked_up_at && (it.at_risk || !hasEnded(it));

/** @param {Api["RentalOut"]} rental */
function statusBadge(rental) {
  if (isOut(rental)) return hasEnded(rental) ? badge("Overdue", "bad") : badge("Under way", "good");
  if (rental.at_risk) return badge("At risk", "bad");
  if (isLive(rental) && hasEnded(rental)) return badge("Ended");
  return badge(...(STATUSES[rental.status] ?? [capitalised(rental.status)]));
}

/** @param {Api["RentalOut"]} rental */
function advice(rental) {
  if (rental.status === "displaced") return `${causeWords(rental.cause)}, and no other was free.`;
  if (rental.status === "held")
    return `Confirm it by ${moment(rental.expires_at)}, or it is let go.`;
  const expected = !rental.picked_up_at && state.arrivals.get(rental.id)?.expected_start;
  if (Date.parse(expected) > now()) return `Your vehicle is expected at ${timeOf(expected)}.`;
  return rental.at_risk && `${causeWords(rental.cause)}. It moves to another if one comes free.`;
}

function chargeTable({ id, charges = [], currency }) {
  if (charges.every((each) => each.kind === "rental")) return null;
  const cells = (each) => [
    [capitalised(wordList([each.kind])), each.reason && hint(each.reason)],
    amount(each.amount_minor, currency),
  ];
  return keyedDisclosure(id, "Charges", table(["For", "Amount"], charges.map(cells)));
}

/** @param {Api["RentalOut"]} rental */
export const cancelButton = (rental) =>
  canCancel(rental) &&
  action("Cancel rental", () => changes.cancel(rental), { class: "small", subject: rental.id });

/** @param {Api["RentalOut"]} rental */
export function rentalCard(rental, onShow) {
  const isAdmin = runsScheme();
  const startsInMs = Date.parse(rental.start) - now();
  const isConfirmed = rental.status === "confirmed" && isAhead(rental);
  const isDue = isConfirmed && startsInMs <= EARLY_PICKUP_MS;
  const offer = (isOffered, act) => isOffered && (() => act(rental));
  const words = advice(rental);
  return el(
    "li.item",
    {},
    itemHead(el("strong", {}, span(rental.start, rental.end)), statusBadge(rental)),
    routeLabel(rental),
    facts(
      `Vehicle ${vehicleName(rental.vehicle_id)}`,
      lengthOf(rental.start, rental.end),
      rental.own_use ? "Own vehicle" : price(rental),
      rangeWords(rental),
      wordList(rental.needs),
      isAdmin && renterName(rental.renter_id),
    ),
    words && el("p.advice", {}, words),
    chargeTable(rental),
    itemActions(
      rental.id,
      {
        Confirm: offer(rental.status === "held", changes.confirmHold),
        "Pick up": offer(isDue && !isOut(rental), changes.pickUp),
        Return: offer(isOut(rental), changes.handBack),
        Extend: offer((isDue && !rental.at_risk) || isOut(rental), changes.extend),
        Change: offer(isLive(rental) && !isOut(rental) && startsInMs > 0, changes.amend),
        Show: offer(onShow && isLive(rental), onShow),
        "Cancel rental": offer(canCancel(rental), changes.cancel),
        "Report delay": offer(isAdmin && isOut(rental), changes.reportDelay),
        Refund: offer(isAdmin && rental.status !== "held", changes.adjust),
      },
      isAdmin ? [] : ["Confirm", "Pick up", "Return"],
    ),
  );
}
