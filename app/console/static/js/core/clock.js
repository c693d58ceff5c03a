// The scheme's clock and zone, whatever the browser's are.
// An instant is milliseconds or an ISO time, a day is "2030-04-10", and a wall time is
// "2030-04-10T08:00" in the scheme's zone.

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
const DAY_MS = 24 * HOUR_MS;
const MAX_REMEMBERED = 10_000;

const wallTimes = new Map();
let zone, wallFormat, skewMs;

export function setClock(me) {
  zone = me.timezone ?? "UTC";
  skewMs = Date.parse(me.now) - Date.now();
  const parts = ["month", "day", "hour", "minute"].map((name) => [name, "2-digit"]);
  wallFormat = new Intl.DateTimeFormat("en-GB", {
    timeZone: zone,
    hourCycle: "h23",
    year: "numeric",
    ...Object.fromEntries(parts),
  });
}

export const zoneName = () => zone.replaceAll("_", " ");
export const now = () => Date.now() + skewMs;
export const iso = (instant) => new Date(instant).toISOString();
export const roundUp = (ms, stepMs) => Math.ceil(ms / stepMs) * stepMs;

/** Remembered by the minute, as formatting is most of what drawing the timeline would cost. */
export function wallTime(instant) {
  const minute = Math.floor(new Date(instant).getTime() / MINUTE_MS);
  if (wallTimes.size > MAX_REMEMBERED) wallTimes.clear();
  if (!wallTimes.has(minute)) wallTimes.set(minute, formatWallTime(minute * MINUTE_MS));
  return wallTimes.get(minute);
}

function formatWallTime(ms) {
  const parts = wallFormat.formatToParts(ms);
  const at = Object.fromEntries(parts.map(({ type, value }) => [type, value]));
  return `${at.year}-${at.month}-${at.day}T${at.hour}:${at.minute}`;
}

/** Where the clocks repeat a time this is its first pass, and where they skip it, just after. */
export function instantOf(wall) {
  const asUtc = Date.parse(`${wall}Z`);
  const [early, late] = [asUtc - DAY_MS, asUtc + DAY_MS].map(
    (near) => asUtc - (Date.parse(`${wallTime(near)}Z`) - near),
  );
  return wallTime(early) !== wall && wallTime(late) === wall ? late : early;
}

export const dayOf = (instant) => wallTime(instant).slice(0, 10);
export const timeOf = (instant) => wallTime(instant).slice(11);
export const addDays = (day, days) => iso(Date.parse(day) + days * DAY_MS).slice(0, 10);

/** A day has 23 or 25 hours when the clocks change. */
export const periodOf = (day) => ({
  day,
  start: instantOf(`${day}T00:00`),
  end: instantOf(`${addDays(day, 1)}T00:00`),
});

const dayFormat = (options) => new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", ...options });
const WEEKDAY = dayFormat({ weekday: "short" });
const DATE = dayFormat({ day: "numeric", month: "short" });

export const weekday = (day) => WEEKDAY.format(Date.parse(day));

export function dayName(day) {
  const year = day.slice(0, 4);
  const name = `${weekday(day)} ${DATE.format(Date.parse(day))}`;
  return dayOf(now()).startsWith(year) ? name : `${name} ${year}`;
}

/** "Today", "Tomorrow", or the day's name. */
export function nearDayName(day) {
  const today = dayOf(now());
  return { [today]: "Today", [addDays(today, 1)]: "Tomorrow" }[day] ?? dayName(day);
}

/** The first and last days of the month that holds this day. */
export function monthOf(day) {
  const first = `${day.slice(0, 8)}01`;
  return [first, addDays(`${addDays(first, 31).slice(0, 8)}01`, -1)];
}

/** With its date, unless that is the `knownDay`. */
export function moment(instant, knownDay) {
  const day = dayOf(instant);
  return day === knownDay ? timeOf(instant) : `${dayName(day)}, ${timeOf(instant)}`;
}

export const span = (start, end, knownDay) =>
  `${moment(start, knownDay)} – ${moment(end, dayOf(start))}`;
