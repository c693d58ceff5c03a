// What the cluster's own vehicles can do for a journey: a trip, a ride now, or a reservation.

import { post } from "../core/api.js";
import { dayName, moment, span, timeOf } from "../core/clock.js";
import { done } from "../core/dialog.js";
import { el, hint, note } from "../core/dom.js";
import { effectsNote, lossesOf, tellOutcome } from "../core/effects.js";
import { amount } from "../core/money.js";
import { refusedDays } from "../core/problems.js";
import { terms } from "../core/quotes.js";
import { newTripId } from "../core/trip_labels.js";
import { listed, someDays } from "../core/words.js";
import { timesOf, withoutDays } from "./repeats.js";

/** @import { Offer } from "../core/quotes.js" */
/** @typedef {ReturnType<typeof import("./journey_fields.js").journeyFields>} Fields */

// Each refusal names the days of one kind: those that are planned, or those further ahead.
const MAX_TRIES = 8;
const FREE = "No fare";

/**
 * Resolves to its `card`, and the `daysLeftOut` of a trip that fits only in part.
 * @param {Offer} offer
 * @param {string} id The household's.
 * @param {Fields} fields
 * @returns {Promise<{card: HTMLElement, daysLeftOut?: string[]}>}
 */
export async function ownOffer(offer, id, fields, onDone) {
  const card = (preview, label, send, words, ...lines) => {
    const losses = lossesOf(preview);
    const accept = async () => {
      const answer = await send({ "Expected-Losses": losses });
      onDone();
      tellOutcome(answer, words(answer));
    };
    return note(
      "offer",
      el("h3", {}, "Your cluster's own vehicle"),
      lines,
      hint(shareWords(preview)),
      losses > 0 && effectsNote(preview, "would"),
      offer.button(losses ? `${label} anyway` : label, accept, {
        class: losses ? "danger" : "primary",
      }),
    );
  };

  if (fields.kind() === "reservation") {
    const body = fields.read.reservation();
    /** @param {How} how */
    const send = (how) => post("households/{id}/reservations", { id, body, ...how });
    const kept = await send({ dry_run: true });
    const words = ({ start, end }) => `A vehicle is yours: ${span(start, end)}.`;
    return { card: card(kept, "Keep it", send, words, terms(FREE, span(kept.start, kept.end))) };
  }
  if (fields.kind() === "ride") {
    const body = fields.read.ride();
    /** @param {How} how */
    const send = (how) => post("households/{id}/rides", { id, body, ...how });
    const ride = await send({ dry_run: true });
    const words = ({ pickup }) => `Your vehicle picks you up at ${timeOf(pickup)}.`;
    return {
      card: card(
        ride,
        "Send a vehicle",
        send,
        words,
        terms(FREE, `Pick-up at ${timeOf(ride.pickup)}`),
      ),
    };
  }
  const { preview, send, leftOut, daysLeftOut } = await daysThatFit(offer, id, fields.read.trip());
  const first = ({ pickup, rrule }) =>
    pickup && `${rrule ? "First pick-up" : "Pick-up"} ${moment(pickup)}`;
  const words = (trip) =>
    [`The trip is added: ${timesOf(trip)}.`, trip.pickup && `${first(trip)}.`, leftOut]
      .filter(Boolean)
      .join(" ");
  const lines = [
    terms(FREE, timesOf(preview), first(preview)),
    leftOut && el("p.advice", {}, leftOut),
  ];
  const label = leftOut ? "Add the days that fit" : "Add the trip";
  return { card: card(preview, label, send, words, lines), daysLeftOut };
}

const shareWords = ({ max_cost_minor: most, currency }) =>
  most
    ? `It adds at most ${amount(most, currency)} to your share as an owner.`
    : "Its costs are part of your share as an owner.";

/**
 * Tries a trip, and then again without the days that are refused.
 * @param {Offer} offer
 * @param {string} id
 * @param {Sent<"post", "households/{id}/trips">} wanted
 */
async function daysThatFit(offer, id, wanted) {
  let [days, firstRefusal] = [/** @type {string[]} */ ([]), null];
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const rest = withoutDays(wanted, days);
    if (!rest) break;
    /** @param {How} how */
    const send = (how) => post("households/{id}/trips", { id, body: rest.trip, ...how });
    try {
      const preview = await send({ dry_run: true });
      return { preview, send, leftOut: leftOutWords(rest), daysLeftOut: days };
    } catch (error) {
      if (error.code !== "trip_does_not_fit") throw error;
      firstRefusal ??= error;
      const more = refusedDays(error).filter((each) => !days.includes(each));
      if (!more.length || !offer.isCurrent()) break;
      days = [...days, ...more].sort();
    }
  }
  throw firstRefusal;
}

function leftOutWords({ weekdays, skipped }) {
  const parts = [
    weekdays.length > 0 && `any ${listed(weekdays)}`,
    skipped.length > 0 && someDays(skipped.map(dayName)),
  ].filter(Boolean);
  return parts.length ? `Left out, as no vehicle is free: ${parts.join("; ")}.` : null;
}

/**
 * The operator can store a trip before there is a plan, as a file would.
 * @param {Offer} offer
 * @param {string} household_id
 * @param {{rrule?: string}} trip
 */
export function offerToStore(offer, household_id, trip, onDone) {
  const body = [{ trip_id: newTripId(), household_id, essential: true, ...trip }];
  async function store() {
    await post("admin/trips", { body });
    onDone();
    done("The trip is saved. It has no vehicle until the next plan.");
  }
  return note(
    "offer",
    el("h3", {}, "For the next plan"),
    el("p", {}, `${timesOf(trip)}. The household is in no planned cluster yet.`),
    offer.button("Save the trip", store, { class: "primary" }),
  );
}
