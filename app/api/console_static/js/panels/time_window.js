// The earliest start and the latest end, in the scheme's zone.

import { HOUR_MS, instantOf, iso, MINUTE_MS, now, roundUp, wallTime } from "../core/clock.js";
import { el } from "../core/dom.js";
import { field, fieldRow } from "../core/forms.js";
import { state } from "../core/state.js";

const USUAL_START = "10:00";
const USUAL_LENGTH_MS = 3 * HOUR_MS;
const STEP_MS = 15 * MINUTE_MS;

/** It follows the day on show until the user sets a time. */
export function timeWindow() {
  const input = () =>
    el("input", {
      type: "datetime-local",
      required: true,
      min: "2000-01-01T00:00",
      max: "2199-12-31T23:59",
    });
  const [earliest, latest] = [input(), input()];
  const element = fieldRow(field("Earliest start", earliest), field("Latest end", latest));
  let isSetByUser = false;
  element.addEventListener("input", () => (isSetByUser = true));

  /** Widened to whole minutes. */
  function fill(start, end) {
    earliest.value = wallTime(start);
    latest.value = wallTime(roundUp(end, MINUTE_MS));
  }

  state.watch(["day"], ({ day }) => {
    if (isSetByUser) return;
    const start = Math.max(instantOf(`${day}T${USUAL_START}`), roundUp(now(), STEP_MS));
    fill(start, start + USUAL_LENGTH_MS);
    element.dispatchEvent(new Event("followed", { bubbles: true }));
  });

  return {
    element,
    read: () => ({
      earliest_departure: iso(instantOf(earliest.value)),
      latest_arrival: iso(instantOf(latest.value)),
    }),
    set(window) {
      isSetByUser = true;
      fill(Date.parse(window.earliest_departure), Date.parse(window.latest_arrival));
    },
  };
}
