// Keeps the page in step with the event feed, which comes as server-sent events.

import { open, unreachable } from "./api.js";
import { state } from "./state.js";

const RETRY_MS = 1500;
// The service sends a comment far more often than this, so a silent stream is a dead one.
const SILENCE_MS = 60_000;
// A proxy may hold the stream back, and the page must not stay empty for that.
const OPENING_MS = 3000;
// Free windows shrink, and the horizon rolls, with no event.
const RELOAD_MS = 120_000;
// Resting this many times as long as a reading took keeps open consoles from crowding out bookings.
const REST_FACTOR = 3;
const MAX_REST_MS = 15_000;

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** For a reading that the user did not ask for, whose failure is shown as an outage. */
export const inBackground = (reading) => reading.catch((outage) => state.set({ outage }));

// The events that the page has yet to show, or null if it must read everything anew.
let pending = [];
/** @type {(value?: unknown) => void} */
let wake = () => {};

function queue(events) {
  pending = pending && events && [...pending, ...events];
  wake();
}

const listeners = [];
let lastEventId = null;

/** Calls `listener` with each event as it arrives, including those missed while hidden. */
export const onEvent = (listener) => listeners.push(listener);

/** Reads everything anew. It is for after a change made here, which may emit no event. */
export const refresh = () => queue(null);

/** Calls `update(events)` after changes, and `update(null)` when all must be read anew. */
export async function followEvents(update) {
  keepListening();
  setInterval(() => document.hidden || refresh(), RELOAD_MS);
  for (;;) {
    if (pending?.length === 0) await new Promise((resolve) => (wake = resolve));
    const [events, started] = [pending, Date.now()];
    pending = [];
    try {
      await update(events);
      state.set({ outage: null, news: { events } });
      if (events) await rest(Math.min(MAX_REST_MS, (Date.now() - started) * REST_FACTOR));
    } catch (outage) {
      state.set({ outage });
      pending = null;
      await pause(RETRY_MS);
    }
  }
}

/** A refresh ends it, since someone is then waiting to see their own change. */
const rest = (ms) =>
  new Promise((resolve) => {
    wake = () => pending || resolve();
    wake();
    setTimeout(resolve, ms);
  });

/** Whether any of the events has a type that begins with one of these. */
export const mentions = (events, ...prefixes) =>
  !events || events.some((each) => prefixes.some((prefix) => each.type.startsWith(prefix)));

/** Calls `read` when the tab is opened, and while it is open, after events of these kinds. */
export function whileOpen(tab, prefixes, read) {
  let wasOpen = false;
  state.watch(["tab", "news"], ({ news }) => {
    // Until the first reading, vehicles and renters have no names.
    const isOpen = state.tab === tab && news !== null;
    if (isOpen && (!wasOpen || mentions(news.events, ...prefixes))) inBackground(read());
    wasOpen = isOpen;
  });
}

/** Calls `read` again and again while the page is in view. It is for positions, which emit no event. */
export async function poll(everyMs, read) {
  for (;;) {
    // The feed tells of an outage, and the next round makes up for this one.
    if (!document.hidden) await read().catch((error) => error.code || Promise.reject(error));
    await pause(everyMs);
  }
}

/** A hidden page lets go of its stream, since a browser allows a site only six connections. */
async function keepListening() {
  let stream;
  const isShown = () => !document.hidden;
  addEventListener("offline", () => stream.abort());
  document.addEventListener("visibilitychange", () => isShown() || stream.abort());
  for (;;) {
    stream = new AbortController();
    if (isShown()) {
      await listen(stream).catch((error) => {
        // After a restore from a backup, the feed no longer has that event.
        if (error.code === "invalid_input") lastEventId = null;
        if (isShown()) state.set({ outage: error.status ? error : unreachable() });
      });
    }
    await pause(RETRY_MS);
  }
}

/** EventSource cannot send a key, so the stream is read here. */
async function listen(stream) {
  const impatience = setTimeout(refresh, OPENING_MS);
  const after = (listeners.length && lastEventId) || "latest";
  const response = await open("events/stream", { after }, stream.signal).finally(() =>
    clearTimeout(impatience),
  );
  // The stream is open first, so that nothing falls between it and the reading.
  refresh();
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let unfinished = ""; ; ) {
    const watchdog = setTimeout(() => stream.abort(), SILENCE_MS);
    const { value, done } = await reader.read().finally(() => clearTimeout(watchdog));
    if (done) return;
    const lines = (unfinished + value).split("\n");
    unfinished = lines.pop();
    const values = (name) =>
      lines.flatMap((line) => (line.startsWith(name) ? line.slice(name.length).trim() : []));
    const events = values("data:").map((each) => JSON.parse(each));
    lastEventId = events.at(-1)?.id ?? lastEventId ?? values("id:").at(0);
    for (const listener of listeners) events.forEach(listener);
    if (events.length) queue(events);
  }
}
