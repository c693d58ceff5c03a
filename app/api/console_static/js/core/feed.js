// Keeps the page in step with the event feed.

import { get, MAX_PAGE } from "./api.js";
import { state } from "./state.js";

const POLL_MS = 1500;
// Free windows shrink, and the horizon rolls, with no event.
const RELOAD_MS = 120_000;
// Resting this many times as long as a round took keeps open consoles from crowding out bookings.
const REST_FACTOR = 4;
const MAX_REST_MS = 15_000;

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Calls `update(events)` after changes, and `update(null)` when all must be read anew. */
export async function followEvents(update) {
  let cursor = null;
  let reloadAt = 0;

  async function catchUp() {
    if (Date.now() < reloadAt && !state.outage) {
      const { events, next } = await get("events", { after: cursor, limit: MAX_PAGE });
      if (events.length < MAX_PAGE) {
        if (events.length) await update(events);
        cursor = next;
        return;
      }
    }
    // The cursor is taken first, so that nothing falls between it and the reading.
    cursor = (await get("events", { after: "latest" })).next;
    await update(null);
    reloadAt = Date.now() + RELOAD_MS;
  }

  for (;;) {
    const started = Date.now();
    if (!document.hidden || cursor === null) {
      try {
        await catchUp();
        state.set({ outage: null });
      } catch (outage) {
        state.set({ outage });
      }
    }
    await pause(Math.max(POLL_MS, Math.min(MAX_REST_MS, (Date.now() - started) * REST_FACTOR)));
  }
}

/** For a reading that the user did not ask for, whose failure is shown as an outage. */
export const inBackground = (reading) => reading.catch((outage) => state.set({ outage }));
