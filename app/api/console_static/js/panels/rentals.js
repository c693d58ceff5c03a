// The list of rentals, and cancelling one.

import { remove } from "../core/api.js";
import { now, span } from "../core/clock.js";
import { confirmThen } from "../core/confirm.js";
import { actions, badge, button, el, hint, longList } from "../core/dom.js";
import { state } from "../core/state.js";
import { lengthOf, price } from "../core/words.js";

const STATUSES = {
  held: ["On hold", "warn"],
  confirmed: ["Confirmed", "good"],
  returned: ["Returned"],
  cancelled: ["Cancelled"],
  expired: ["Hold expired"],
  displaced: ["Displaced by an owner's trip", "bad"],
};

export const isLive = ({ status }) => status === "held" || status === "confirmed";

export function cancelButton(rental, onCancelled) {
  const hasEnded = Date.parse(rental.end) <= now() && !rental.at_risk;
  if (!isLive(rental) || rental.picked_up_at || hasEnded) return null;
  const ask = () =>
    confirmThen(async () => onCancelled(await remove(`rentals/${rental.id}`)), {
      question: "Cancel this rental?",
      detail: `${span(rental.start, rental.end)}, on vehicle ${rental.vehicle_id}.`,
      yes: "Cancel the rental",
      no: "Keep it",
    });
  return button("Cancel rental", ask, { class: "small", "data-key": `cancel ${rental.id}` });
}

export function rentalsPanel({ title, whenEmpty, onShow, onCancelled }) {
  const list = longList((rental) => {
    const [status, tone] = STATUSES[rental.status] ?? [rental.status];
    const length = lengthOf(rental.start, rental.end);
    const facts = [rental.vehicle_id, length, price(rental), rental.renter_id];
    const show = { class: "small", "data-key": `show ${rental.id}` };
    return el(
      "li.item",
      {},
      el(
        "div.item-head",
        {},
        el("strong", {}, span(rental.start, rental.end)),
        rental.at_risk ? badge("At risk", "bad") : badge(status, tone),
      ),
      hint(facts.filter(Boolean).join(" · ")),
      actions(
        button("Show", () => onShow(rental), show),
        cancelButton(rental, onCancelled),
      ),
    );
  });
  state.watch(["rentals"], ({ rentals }) => list.show(rentals, whenEmpty));
  return el("div.stack", {}, el("h2", {}, title), list.element);
}
