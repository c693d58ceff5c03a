// The scrolling part of the timeline. Only the rows in view are on the page.

import { el, refill } from "../core/dom.js";
import { state } from "../core/state.js";
import { selected } from "../schedule/selection.js";
import { onGridKey } from "./keys.js";
import { hourMarks, pastShade, ROW_PX, SELECTED_CELL_ID, vehicleRow } from "./rows.js";

const SPARE_ROWS = 4;
const NOW_EVERY_MS = 30_000;

export function timelineGrid() {
  let vehicles = [];
  const drawn = new Map();
  const hours = el("div.hours");
  const axis = el("div.axis", { "aria-hidden": "true" }, el("div.row-name", {}, "Vehicle"), hours);
  const rows = el("div", { role: "rowgroup" });
  const overlay = el("div.overlay", { "aria-hidden": "true" });
  const body = el("div.rows", {}, rows, overlay);
  const element = el(
    "div.grid",
    {
      role: "grid",
      tabindex: 0,
      "aria-label": "Vehicles' timeline",
      onscroll: drawRows,
      onkeydown: (event) => onGridKey(event, vehicles),
    },
    el("div.grid-content", {}, axis, body),
  );

  function drawRows() {
    const first = Math.max(0, Math.floor(element.scrollTop / ROW_PX) - SPARE_ROWS);
    const last = first + Math.ceil(element.clientHeight / ROW_PX) + 2 * SPARE_ROWS;
    const chosen = selected();
    for (const index of drawn.keys()) {
      if (index < first || index >= last) drawn.delete(index);
    }
    const inView = vehicles.slice(first, last).map((vehicle, offset) => {
      const index = first + offset;
      if (!drawn.has(index)) {
        drawn.set(index, vehicleRow(vehicle, index, state.schedule.period, chosen));
      }
      return drawn.get(index);
    });
    const isSame = inView.length === rows.children.length && inView[0] === rows.firstChild;
    if (!isSame) rows.replaceChildren(...inView);
    if (selectedCell()) element.setAttribute("aria-activedescendant", SELECTED_CELL_ID);
    else element.removeAttribute("aria-activedescendant");
  }

  const selectedCell = () => rows.querySelector(`#${SELECTED_CELL_ID}`);
  const drawNow = () => refill(overlay, state.schedule && pastShade(state.schedule.period));

  function show(shown) {
    const isFirst = !hours.children.length;
    vehicles = shown;
    const marks = hourMarks(state.schedule.period);
    refill(hours, marks);
    element.style.setProperty("--hours", marks.length);
    element.setAttribute("aria-rowcount", vehicles.length);
    body.style.height = `${vehicles.length * ROW_PX}px`;
    drawn.clear();
    drawRows();
    drawNow();
    // Where the day does not fit the screen, its middle is of more use than its small hours.
    if (isFirst) element.scrollLeft = (element.scrollWidth - element.clientWidth) / 2;
  }

  /** scrollIntoView would move the page too, away from what the user is doing. */
  function scrollToSelection() {
    const { cluster, vehicle, block } = selected();
    const top = vehicles.indexOf(vehicle ?? cluster?.vehicles[0]) * ROW_PX;
    if (top < 0) return;
    const lowest = top + ROW_PX + axis.offsetHeight - element.clientHeight;
    const isFar = top < element.scrollTop - ROW_PX || lowest > element.scrollTop + ROW_PX;
    if (isFar || !vehicle) element.scrollTop = top - ROW_PX;
    else element.scrollTop = Math.min(top, Math.max(lowest, element.scrollTop));
    drawRows();
    const bar = block && selectedCell();
    if (!bar) return;
    const room = element.clientWidth - hours.offsetLeft;
    const left = bar.offsetLeft - element.scrollLeft;
    if (left < 0 || left > room - ROW_PX) element.scrollLeft = bar.offsetLeft - room / 3;
  }

  /** Keeps the time in the middle where it is. */
  function zoom(factor) {
    const half = (element.clientWidth - hours.offsetLeft) / 2;
    const middle = (element.scrollLeft + half) / hours.offsetWidth;
    element.style.setProperty("--zoom", factor);
    element.scrollLeft = middle * hours.offsetWidth - half;
  }

  new ResizeObserver(drawRows).observe(element);
  setInterval(drawNow, NOW_EVERY_MS);
  return { element, show, scrollToSelection, zoom };
}
