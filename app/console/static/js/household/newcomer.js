// The clusters that have room for a household, and what each would need to take it.

import { el, empty, facts, itemHead, note } from "../core/dom.js";
import { count, distance, wordList } from "../core/words.js";

function needsInWords({ extra_vehicles: extra, missing_features: features, seats_needed: seats }) {
  const needed = [
    extra > 0 && `${count(extra, "more vehicle")}`,
    features.length > 0 && `a vehicle with ${wordList(features)}`,
    seats && `a vehicle with ${count(seats, "seat")}`,
  ].filter(Boolean);
  return needed.length ? `It would need ${needed.join(", and ")}.` : "Its vehicles are enough.";
}

/** `controlOf(offer)` gives any button for it. */
export function offerList(offers, controlOf = (_offer) => null) {
  const item = (offer) =>
    el(
      "li.item",
      {},
      itemHead(el("strong", {}, `Cluster ${offer.cluster_id}`), controlOf(offer)),
      facts(
        `${distance(offer.distance_m)} away`,
        count(offer.households, "household"),
        count(offer.fleet_size, "vehicle"),
      ),
      el("p", {}, needsInWords(offer)),
    );
  return offers.length ? el("ul.list", {}, offers.map(item)) : empty("No cluster nearby has room.");
}

export const newcomerNote = (offers) =>
  note(
    "offer",
    el("h2", {}, "You are not in a cluster yet"),
    el("p", {}, "The operator puts you in one. Until then you can rent a vehicle."),
    offerList(offers),
  );
