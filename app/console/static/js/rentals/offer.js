// A rental's quote with its price, or else why there is none and what can be done.

import { post } from "../core/api.js";
import { dayOf, moment, span } from "../core/clock.js";
import { done } from "../core/dialog.js";
import { actions, button, el, hint, note } from "../core/dom.js";
import { price } from "../core/money.js";
import { plainWords } from "../core/problems.js";
import { terms } from "../core/quotes.js";
import { runsScheme, state } from "../core/state.js";
import { lengthOf, rangeWords } from "../core/words.js";
import { termsInWords } from "./terms.js";

/** @import { Offer } from "../core/quotes.js" */

/**
 * `onBooked` may resolve to more words for the message.
 * @param {Offer} offer
 * @param {Api["QuoteOut"]} quote
 * @param {Sent<"post", "rentals">} request
 */
export function rentalOffer(offer, heading, quote, request, onBooked) {
  const body = { ...request, expected_price_minor: quote.price_minor };
  /** @param {boolean} hold */
  const book = (hold) => async () => {
    const rental = await post("rentals", { body: { ...body, hold } });
    const words = hold
      ? `A vehicle is held until ${moment(rental.expires_at)}.`
      : `Booked: ${span(rental.start, rental.end)}, ${price(rental)}.`;
    done([words, await onBooked(rental)].filter(Boolean).join(" "));
  };
  const until = `Until ${moment(quote.end, dayOf(quote.start))} · ${lengthOf(quote.start, quote.end)}`;
  return note(
    "offer",
    el("h3", {}, heading),
    terms(price(quote), moment(quote.start), until, rangeWords(quote)),
    hint(termsInWords(state.tariff).join(" ")),
    offer.button("Book this rental", book(false), { class: "primary" }),
    offer.button("Hold it while I decide", book(true)),
  );
}

/**
 * @param {Offer} offer
 * @param {Sent<"post", "rentals">} request
 */
export function rentalRefusal(offer, error, request, { setWindow, onWaiting }) {
  const choice = (window) =>
    button(span(window.earliest_departure, window.latest_arrival), () => {
      setWindow(window);
      offer.restart();
    });
  const wait = async () => {
    const { status } = await post("waiting-list", { body: request });
    done(
      status === "offered"
        ? "A vehicle has come free, and is held for you to confirm."
        : "You are on the waiting list. If a vehicle comes free, it is held for you here.",
    );
    onWaiting();
  };
  return note(
    "warn",
    el("h3", {}, "No vehicle is for rent"),
    el("p", {}, plainWords(error)),
    error.alternatives.length > 0 && [
      el("p", {}, "The nearest times that work:"),
      actions(error.alternatives.map(choice)),
    ],
    !runsScheme() && mayComeFree(error) && offer.button("Wait for a vehicle", wait),
  );
}

/** With other times that work, a vehicle has the seats and features, and is only busy. */
const mayComeFree = ({ reason, alternatives }) =>
  alternatives.length > 0 || ["none_free", "none_near", "beyond_horizon"].includes(reason);
