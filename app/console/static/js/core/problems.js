// Errors in plain words: the API's own, with its field names and units put as the page has them.

import { moment } from "./clock.js";
import { el } from "./dom.js";
import { capitalised, duration } from "./words.js";

const WORDS = {
  unauthorized: "That key is unknown, or has been revoked.",
  database_unavailable: "The database did not answer. Try again in a moment.",
  overloaded: "The service is busy. Try again in a moment.",
  rate_limited: "There have been too many requests. Try again later.",
  internal_error: "Something went wrong in the service. Its log says what.",
};

const FIELD_NAMES = {
  origin: "the starting place",
  destination: "the destination",
  earliest_departure: "the earliest start",
  latest_arrival: "the latest end",
  duration_s: "the time to keep it",
  passengers: "the number of passengers",
  rrule: "the repeat",
  end: "the end",
  start: "the start",
  url: "the address",
  email: "the mail address",
  on: "the day",
  amount_minor: "the amount",
  first_day: "the first day",
  last_day: "the last day",
  expected_return: "the time of return",
};

const ISO_TIME = /\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(Z|[+-]\d\d:\d\d)/g;

function reworded(text) {
  return text
    .replace(" (duration_s)", "")
    .replace(/\b(earliest_departure|latest_arrival)\b/g, (name) => FIELD_NAMES[name])
    .replace(/\b(\d+) s\b/g, (_, seconds) => duration(Number(seconds)))
    .replace(ISO_TIME, (time) => moment(time));
}

function faultSentence({ field = "", message }) {
  const name = field.split(".")[0];
  const subject = FIELD_NAMES[name] ?? name.replaceAll("_", " ");
  const rest = reworded(message).replace(/^(Input|Value error,) /, "");
  return capitalised(`${subject} ${rest}.`.trim());
}

export function plainWords(error) {
  if (error.errors?.length) return error.errors.map(faultSentence).join(" ");
  return WORDS[error.code] ?? (error.code ? reworded(error.message) : error.message);
}

export const problemNote = (error) => el("div.note.bad", { role: "alert" }, plainWords(error));
