// Errors in plain words: with names, money and times as the page has them, and the form's labels.

import { dayName, moment } from "./clock.js";
import { el } from "./dom.js";
import { amount, NO_CURRENCY } from "./money.js";
import { splitOccurrence } from "./occurrences.js";
import { state } from "./state.js";
import { tripName, withTripNames } from "./trip_labels.js";
import { capitalised, duration, number, someDays } from "./words.js";

const money = (minor) => amount(minor, state.tariff?.currency ?? NO_CURRENCY);
const TRY_AGAIN = "Try again in a moment.";

// The codes whose own sentences are written for programmers.
const WORDS = {
  unauthorized: () => "That key is unknown, or has been revoked.",
  forbidden: () => "Only the operator can do that.",
  method_not_allowed: () => "The service cannot do that. Reload the page, and try again.",
  idempotency_key_reused: () => `That could not be sent. ${TRY_AGAIN}`,
  request_timeout: () => `The connection was too slow. ${TRY_AGAIN}`,
  deadline_exceeded: () => "The answer took too long. Press again: nothing is done twice.",
  database_unavailable: () => `The database did not answer. ${TRY_AGAIN}`,
  router_unavailable: () => `Drive times cannot be had just now. ${TRY_AGAIN}`,
  overloaded: () => `The service is busy. ${TRY_AGAIN}`,
  rate_limited: () => "There have been too many requests. Try again later.",
  internal_error: () => "Something went wrong in the service. Its log says what.",
  no_cluster: () => "The household has no vehicles of its own until it is in a planned cluster.",
  household_away: () => "That falls in your time away. Bring the trips back first, under Trips.",
  price_changed: (error) =>
    `The cost has risen to ${money(error.price_minor)}, so nothing was done.`,
  cluster_full: ({ parts }) =>
    `A cluster may have ${parts.limit} households, and this one has ${parts.households}.`,
  trip_does_not_fit: (error) => {
    if (!error.parts) return error.message;
    const days = refusedDays(error).map(dayName);
    const when = days.length ? ` on ${someDays(days)}` : "";
    return `The cluster's vehicles cannot take this trip${when}: ${plainly(error.parts.reason)}.`;
  },
};

/** The days on which a recurring trip does not fit, in order. */
export const refusedDays = (error) =>
  (error.parts?.trip_ids ?? []).flatMap((id) => splitOccurrence(id).day ?? []).sort();

// For a field that the form does not show.
const FIELD_NAMES = {
  origin: "the starting place",
  destination: "the destination",
  earliest_departure: "the earliest start",
  latest_arrival: "the latest end",
  duration_s: "the time to keep it",
  lat: "the place",
  lon: "the place",
  url: "the address",
  email: "the mail address",
  on: "the day",
  rrule: "the repeat",
};

/** @type {[RegExp, (value: any) => string][]} The end of a part's name tells its unit. */
const UNITS = [
  [/_minor$/, money],
  [/_s$/, duration],
  [/_at$/, (time) => moment(time)],
  [/(^|_)day$/, dayName],
  [/^trip_id$/, (id) => `“${tripName(id)}”`],
];

/** A `limit` is in the unit of the field that it limits. */
function filled({ template, parts, message, field = "" }) {
  if (!template) return message;
  if (parts.pattern) return "is too long, or has a character that cannot be used";
  return template.replace(/\{(\w+)\}(?: s\b)?/g, (_, name) => {
    const [value, unitName] = [parts[name], name === "limit" ? field : name];
    const [, show] = UNITS.find(([ending]) => ending.test(unitName)) ?? [];
    return show ? show(value) : typeof value === "number" ? number(value) : value;
  });
}

const ISO_TIME = /\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(Z|[+-]\d\d:\d\d)/g;

/** For the sentences of the planner and of the file readers, which have no parts. */
export const plainly = (text) =>
  withTripNames(text)
    .replace(/the fleet of 0 has no vehicle free for it/, "the cluster has no vehicle")
    .replace(/, COFLEET_\w+,| \(COFLEET_\w+\)/g, "")
    .replace(/\b(\d+) s\b/g, (_, seconds) => duration(Number(seconds)))
    .replace(ISO_TIME, (time) => moment(time));

function labelIn(form, name) {
  const control = form?.querySelector(`[data-field~="${CSS.escape(name)}"]:enabled`);
  return control ? `“${control.labels[0].textContent}”` : FIELD_NAMES[name];
}

function faultSentence(fault, form) {
  const [name] = (fault.field ?? "").split(".");
  const spelt = name && `the ${name.replace(/_(id|minor|s|percent)$/, "").replaceAll("_", " ")}`;
  const rest = plainly(filled(fault))
    .replace(/^(Input|String|Value error,) | \(\w+_s\)/g, "")
    .replace(/\b[a-z]+(_[a-z]+)+\b/g, (other) => labelIn(form, other) ?? other);
  // Some messages go on from the field's name, and others are sentences of their own.
  const goesOn = /^(is|are|has|must|may|should|would|leaves|cannot|already|applies)\b/.test(rest);
  const subject = labelIn(form, name) ?? spelt;
  return capitalised(`${subject}${goesOn || !subject ? "" : ":"} ${rest}.`.trim());
}

/** A `form` lends its labels to the fields that are at fault. See `named`. */
export function plainWords(error, form = null) {
  if ([TypeError, RangeError, ReferenceError].some((fault) => error instanceof fault)) {
    reportError(error);
    return "Something went wrong on this page. Reload it, and try again.";
  }
  // The page's own refusals, and the browser's, are in words already.
  if (!error.errors) return error.message;
  const faults = new Set(error.errors.map((each) => faultSentence(each, form)));
  return [...faults].join(" ") || (WORDS[error.code]?.(error) ?? plainly(filled(error)));
}

export const problemNote = (error, form = null) =>
  el("div.note.bad", { role: "alert" }, plainWords(error, form));
