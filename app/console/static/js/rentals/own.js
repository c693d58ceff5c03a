// A renter's or member's own rentals and waiting requests.

import { inAddress } from "../address.js";
import { get, getAll } from "../core/api.js";
import { HOUR_MS, now } from "../core/clock.js";
import { el, longList, section } from "../core/dom.js";
import { learnLabels } from "../core/names.js";
import { state } from "../core/state.js";
import { isAhead, rentalCard } from "./card.js";
import { readWaiting, waitingSection } from "./waiting.js";

const byStart = (a, b) => Date.parse(a.start) - Date.parse(b.start);

/**
 * A lost rental stays among those to come until its time is over, so that it is not missed.
 * @param {Api["RentalOut"]} rental
 */
export const isUpcoming = (rental) =>
  isAhead(rental) || (rental.status === "displaced" && Date.parse(rental.end) > now());

export async function readOwnRentals() {
  const [rentals, waiting, tariff] = await Promise.all([
    getAll("rentals", "rentals", {}, (page) =>
      learnLabels(Object.entries(page.vehicle_labels ?? {})),
    ),
    readWaiting(),
    get("tariff"),
  ]);
  state.set({ rentals: rentals.sort(byStart), waiting, tariff });
}

/** Pairs of a rental's id and its expected arrival, for those under way or about to start. */
export function rentalArrivals() {
  const isNear = (it) => isAhead(it) && Date.parse(it.start) < now() + HOUR_MS;
  const read = async ({ id }) => [id, await get("rentals/{id}/arrival", { id })];
  return Promise.all(state.rentals.filter(isNear).map(read));
}

const linkedCard = (rental) => Object.assign(rentalCard(rental), { id: `rental-${rental.id}` });

export function ownRentalsPanel() {
  const [ahead, past] = [0, 1].map(() => longList(linkedCard));
  const pastPart = section("Earlier", past.element);
  state.watch(["rentals", "arrivals", "minute"], ({ rentals }) => {
    const over = rentals.filter((each) => !isUpcoming(each)).reverse();
    ahead.show(rentals.filter(isUpcoming), "You have no rental coming up.");
    past.show(over);
    pastPart.hidden = !over.length;
  });
  // A notice links to one rental, as in #tab=Rentals&id=1.
  const linkedId = inAddress("id");
  requestAnimationFrame(() => document.getElementById(`rental-${linkedId}`)?.scrollIntoView());
  return el("div.sections", {}, section("Your rentals", ahead.element), waitingSection(), pastPart);
}
