// A renter's and the operator's form for a rental. Its quote follows it, and one press books it.

import { post } from "../core/api.js";
import { instantOf, now } from "../core/clock.js";
import { el, refill } from "../core/dom.js";
import { field, named, option } from "../core/forms.js";
import { renterName } from "../core/names.js";
import { quotedForm } from "../core/quotes.js";
import { runsScheme, state } from "../core/state.js";
import { naturalOrder } from "../core/words.js";
import { rentalOffer, rentalRefusal } from "./offer.js";
import { requestFields } from "./request_fields.js";

const USUAL_START = "10:00";

/** `onBooked` is given the rental, or nothing if the request is waiting. */
export function bookingPanel(onBooked) {
  const [fields, renter] = [requestFields(), runsScheme() ? renterField() : null];
  const suggestStart = () =>
    fields.suggestStart(Math.max(state.day ? instantOf(`${state.day}T${USUAL_START}`) : 0, now()));

  /** @param {import("../core/quotes.js").Offer} offer */
  async function quote(offer) {
    if (!fields.isComplete()) {
      throw new Error("Say where you are going, or how long you want to keep the vehicle.");
    }
    suggestStart();
    const request = { ...fields.read(), renter_id: renter?.read() };
    try {
      const found = await post("quotes", { body: request });
      return rentalOffer(offer, "A vehicle is free", found, request, finish);
    } catch (error) {
      if (error.code !== "no_vehicle") throw error;
      return rentalRefusal(offer, error, request, { ...fields, onWaiting: finish });
    }
  }

  function finish(rental) {
    form.clear();
    for (const each of [fields.from, fields.to]) each.set(null);
    fields.element.dispatchEvent(new Event("cleared"));
    onBooked(rental);
  }

  const form = quotedForm(
    { submit: "Get a quote", quote, isReady: fields.isComplete },
    el("h2", {}, "Book a rental"),
    fields.element,
    renter?.element,
  );
  state.watch(["day", "tab"], ({ tab }) => {
    if (tab !== "Book") return;
    suggestStart();
    form.restart();
  });
  return { element: form.element, fields };
}

/** It suggests the households and the renters who have been invited, and takes any other name. */
function renterField() {
  const list = el("datalist", { id: "renters" });
  const input = el("input", { list: list.id, maxlength: 200, placeholder: renterName(null) });
  let idOf = new Map();
  input.addEventListener("focus", () => {
    const renters = state.people.filter((each) => each.renter_id && each.approved);
    const members = state.homes.map((each) => `household:${each.household_id}`);
    idOf = new Map([
      ...renters.map((it) => /** @type {const} */ ([`${it.name} (${it.email})`, it.renter_id])),
      ...members.map((id) => /** @type {const} */ ([renterName(id), id])),
    ]);
    refill(
      list,
      [...idOf.keys()].sort(naturalOrder).map((name) => option([name, null])),
    );
  });
  const help = "Choose a household or a renter, or type the name on a renter's key.";
  return {
    element: [field("For whom", named("renter_id", input), help), list],
    /** @returns {string | null} */
    read: () => idOf.get(input.value) ?? (input.value.trim() || null),
  };
}
