// Asking for a vehicle, in one place. It shows the cluster's own vehicle and a rental side by side.

import { post, remove } from "../core/api.js";
import { dayName, dayOf, HOUR_MS, iso, now } from "../core/clock.js";
import { openDialog } from "../core/dialog.js";
import { el, hint, note } from "../core/dom.js";
import { plainWords } from "../core/problems.js";
import { quotedForm } from "../core/quotes.js";
import { runsScheme, state } from "../core/state.js";
import { rentalOffer, rentalRefusal } from "../rentals/offer.js";
import { journeyFields } from "./journey_fields.js";
import { offerToStore, ownOffer } from "./own_offer.js";
import { onDay } from "./repeats.js";

/** @import { Offer } from "../core/quotes.js" */

const TITLE = "Ask for a vehicle";
// A rental for now needs a latest end before its drive is known.
const LONGEST_DRIVE_MS = 3 * HOUR_MS;

let memberForm;

/** The member's tab. */
export function askPanel() {
  memberForm = askForm(state.household.id, undefined, (tab) => state.set({ tab }));
  memberForm.begin({});
  state.watch(["tab"], ({ tab }) => tab === "Book" && memberForm.restart());
  return {
    element: el("div.stack", {}, el("h2", {}, TITLE), memberForm.element),
    fields: memberForm.fields,
  };
}

/**
 * Opens the form with any fields of a trip filled in. A rental then takes the place of `lostId`.
 * @param {Household} household
 */
export function askForVehicle(household, start = {}, lostId = null) {
  if (!runsScheme()) {
    state.set({ tab: "Book" });
    return memberForm.begin(start, lostId);
  }
  const form = askForm(household.id, household.places, () => dialog.close());
  const dialog = openDialog(TITLE, form.element);
  form.begin(start, lostId);
}

/** @param {string} id The household's. */
function askForm(id, saved, onDone) {
  const fields = journeyFields({ saved, isNew: true });
  /** @type {string} The trip with no vehicle that this journey stands in for. */
  let lostId = null;

  function begin(start, lost = null) {
    fields.fill({ origin: (saved ?? state.household.places)[0], ...start });
    lostId = lost;
    form.restart();
  }

  function finish(tab) {
    begin({});
    onDone(tab);
  }

  /** @param {Offer} offer */
  async function quote(offer) {
    const wantsOwn = !lostId && (runsScheme() || state.me.cluster_id);
    let own = null;
    let refusal = null;
    try {
      own = wantsOwn ? await ownOffer(offer, id, fields, () => finish("Today")) : null;
    } catch (error) {
      if (error.status !== 409) throw error;
      if (!offer.isCurrent()) return null;
      if (error.code === "no_cluster" && runsScheme() && fields.kind() === "trip") {
        return offerToStore(offer, id, fields.read.trip(), finish);
      }
      refusal = note("warn", plainWords(error));
    }
    if (!offer.isCurrent()) return null;
    return [own?.card, refusal, await rentalPart(offer, own)];
  }

  /** @param {Offer} offer */
  async function rentalPart(offer, own) {
    const isOneOfMany = fields.kind() === "trip" && Boolean(fields.read.trip().rrule);
    const request = rentalRequest(fields, own?.daysLeftOut?.[0]);
    if (runsScheme()) request.renter_id = `household:${id}`;
    const [replaced, waitMs] = [
      lostId,
      fields.kind() === "ride" && fields.read.ride().max_wait_s * 1000,
    ];
    /** @param {Api["RentalOut"]} rental */
    async function onBooked(rental) {
      // The form stays, since its other days have yet to be settled.
      if (isOneOfMany) {
        offer.restart();
        return "That is for this day only, and no trip is added.";
      }
      finish("Rentals");
      if (replaced && rental.status === "held") return "Your trip stays until you drop it.";
      return replaced && callOff(id, replaced);
    }
    try {
      const found = await post("quotes", { body: request });
      if (waitMs) request.latest_arrival = iso(Date.parse(found.end) + waitMs);
      const only = isOneOfMany ? `, for ${dayName(dayOf(found.start))} only` : "";
      return [
        replaced && hint("A rental takes the place of the trip that has no vehicle."),
        rentalOffer(offer, `${own ? "Or a" : "A"} rental${only}`, found, request, onBooked),
      ];
    } catch (error) {
      if (own && error.status)
        return hint(`No rental is on offer. ${plainWords(error, offer.form)}`);
      if (error.code !== "no_vehicle") throw error;
      const onWaiting = () => finish("Rentals");
      return rentalRefusal(offer, error, request, { ...fields, onWaiting });
    }
  }

  const form = quotedForm({ submit: "Show the choices", quote }, fields.element);
  const days = fields.element.querySelectorAll("input[type=date]");
  for (const each of [fields.from.element, fields.to.element, ...days])
    each.addEventListener("input", () => (lostId = null));
  return { ...form, fields, begin };
}

/**
 * The same journey as a rental, on one day if it repeats.
 * @param {ReturnType<typeof journeyFields>} fields
 * @returns {Sent<"post", "rentals">}
 */
function rentalRequest(fields, day) {
  const { origin, destination, passengers, needs, max_wait_s: waitS } = fields.read.ride();
  const request = (start, end) => ({
    origin,
    destination,
    passengers,
    needs,
    earliest_departure: iso(start),
    latest_arrival: iso(end),
  });
  if (fields.kind() === "ride") return request(now(), now() + waitS * 1000 + LONGEST_DRIVE_MS);
  if (fields.kind() === "trip") {
    const trip = day ? onDay(fields.read.trip(), day) : fields.read.trip();
    return request(trip.earliest_departure, trip.latest_arrival);
  }
  const { start, duration_s, distance_km } = fields.read.reservation();
  const from = start ? Date.parse(start) : now();
  return { ...request(from, from + (waitS + duration_s) * 1000), duration_s, distance_km };
}

/** Or else both might come, if the trip's own vehicle came free again. */
const callOff = (id, trip_id) =>
  remove("households/{id}/trips/{trip_id}", { id, trip_id }).then(
    () => "The trip that it replaces is called off.",
    () => "The trip that it replaces could not be called off. Drop it under Trips.",
  );
