// Numbers, lengths of time and places, as people read them.

export const number = (value) => value.toLocaleString("en-GB");
export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;
export const placeText = ({ lat, lon }) => `${lat.toFixed(5)}, ${lon.toFixed(5)}`;
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** So that c2 comes before c10. */
export const naturalOrder = new Intl.Collator("en", { numeric: true }).compare;

/** Rounded up, so that a length that is needed is never understated. */
export function duration(seconds) {
  if (seconds < 60) return `${seconds} s`;
  const minutes = Math.ceil(seconds / 60);
  const parts = [
    [Math.floor(minutes / 1440), "d"],
    [Math.floor(minutes / 60) % 24, "h"],
    [minutes % 60, "min"],
  ];
  return parts.flatMap((part) => (part[0] ? part : [])).join(" ");
}

/** Between the minutes that a clock shows, so that it agrees with the times beside it. */
export function lengthOf(start, end) {
  const [from, to] = [start, end].map((instant) => new Date(instant).getTime() / 1000);
  return duration(to - from < 60 ? to - from : 60 * (Math.floor(to / 60) - Math.floor(from / 60)));
}

export const distance = (metres) =>
  metres < 1000 ? `${Math.round(metres / 10) * 10} m` : `${(metres / 1000).toFixed(1)} km`;

export const percent = (share) => `${(100 * share).toFixed(1)}%`;
export const chargeWords = (share) => `${Math.round(100 * share)}%`;
export const rangeWords = (rental) =>
  rental.distance_km ? `Up to ${number(rental.distance_km)} km` : null;

const MOST_DAYS_NAMED = 6;
export const listed = (words) => new Intl.ListFormat("en-GB").format(words);

/** Lists the first few days' names, and counts the rest. */
export function someDays(names) {
  const left = names.length - MOST_DAYS_NAMED;
  return listed(left > 1 ? [...names.slice(0, -left), `${left} more days`] : names);
}

/** Features and needs, as in "wheelchair, child seat". */
export const wordList = (words) => words.map((each) => each.replaceAll("_", " ")).join(", ");
