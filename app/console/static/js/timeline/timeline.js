// The timeline's card: its filters, its grid, its legend, and words for what is selected.

import { el, hint, refill } from "../core/dom.js";
import { matches, searchBox, select } from "../core/forms.js";
import { vehicleName } from "../core/names.js";
import { state } from "../core/state.js";
import { tripName } from "../core/trip_labels.js";
import { count, number } from "../core/words.js";
import { cancelButton } from "../rentals/card.js";
import { describe, KIND_NAMES } from "../schedule/blocks.js";
import { selected } from "../schedule/selection.js";
import { timelineGrid } from "./grid.js";

const has = (kind) => (vehicle) => vehicle.blocks.some((each) => each.kind === kind);
const FILTERS = {
  "All vehicles": () => true,
  "With rentals": has("rental"),
  "At risk": (vehicle) => vehicle.atRisk,
  Withdrawn: has("withdrawal"),
};

export function timeline() {
  const grid = timelineGrid();
  const tally = el("span.hint");
  const nothing = el("p.nothing", {}, "Reading the schedule…");
  const detail = el("div.detail", { role: "status" });
  const search = searchBox("Find a vehicle or trip", draw);
  const names = Object.fromEntries(Object.keys(FILTERS).map((name) => [name, name]));
  const filter = select(names, { "aria-label": "Vehicles to show", onchange: draw });
  const zoom = select(
    { 1: "Whole day", 2: "12 hours", 4: "6 hours", 8: "3 hours" },
    { "aria-label": "Zoom", onchange: () => grid.zoom(zoom.value) },
  );
  const isShown = (vehicle) =>
    FILTERS[filter.value](vehicle) &&
    matches(search, [
      vehicle.id,
      vehicle.label,
      ...vehicle.blocks.flatMap((each) => each.tripIds?.map(tripName) ?? []),
    ]);

  function draw() {
    if (!state.schedule) return;
    const all = state.schedule.vehicles;
    const shown = all.filter(isShown);
    grid.show(shown);
    const part = shown.length < all.length ? `${number(shown.length)} of ` : "";
    tally.textContent = part + count(all.length, "vehicle");
    nothing.hidden = shown.length > 0;
    nothing.textContent = all.length ? "No vehicle matches." : "No vehicles have been planned yet.";
    refill(detail, selectionWords());
  }

  state.watch(["schedule"], draw);
  state.watch(["selection"], () => {
    const { vehicle } = selected();
    if (vehicle && !isShown(vehicle)) [search.value, filter.selectedIndex] = ["", 0];
    draw();
    grid.scrollToSelection();
  });
  const card = el(
    "section.timeline.card",
    { "aria-label": "Timeline" },
    el("div.toolbar", {}, el("h2", {}, "Timeline"), tally, search, filter, zoom),
    grid.element,
    nothing,
    el("div.timeline-foot", {}, detail, legend()),
  );
  state.watch(["day", "schedule"], ({ day, schedule }) => {
    card.setAttribute("aria-busy", schedule?.period.day !== day);
  });
  return card;
}

function selectionWords() {
  const { vehicle, block } = selected();
  if (!vehicle) return hint("Click a bar, or use the arrow keys.");
  const about = [
    `Cluster ${vehicle.clusterId}`,
    count(vehicle.seats, "seat"),
    vehicle.retired && "Retired",
  ].filter(Boolean);
  const text = block ? describe(block, state.schedule.period.day) : about.join(" · ");
  return [
    el("span", {}, el("strong", {}, vehicleName(vehicle.id)), " ", text),
    block?.rental && cancelButton(block.rental),
  ];
}

function legend() {
  const kinds = Object.entries({ ...KIND_NAMES, risk: "At risk" });
  const entry = ([kind, name]) => el("li", {}, el("i.bar", { class: kind }), name);
  return el("ul.legend", { "aria-label": "Legend" }, kinds.map(entry));
}
