// Drawing the hours, and one vehicle's row.

import { HOUR_MS, now, timeOf } from "../core/clock.js";
import { el } from "../core/dom.js";
import { vehicleName } from "../core/names.js";
import { describe } from "../schedule/blocks.js";
import { selectVehicle } from "../schedule/selection.js";

export const ROW_PX = 28;
export const SELECTED_CELL_ID = "selected-cell";

const percent = (ms, period) => `${(100 * ms) / (period.end - period.start)}%`;

export function hourMarks(period) {
  const marks = [];
  for (let hour = period.start; hour < period.end; hour += HOUR_MS) {
    marks.push(el("span", {}, timeOf(hour)));
  }
  return marks;
}

/** Shades the part of today that is over. */
export function pastShade(period) {
  if (now() < period.start || now() >= period.end) return null;
  return el("div.past", { style: { width: percent(now() - period.start, period) } });
}

export function vehicleRow(vehicle, index, period, chosen) {
  const isChosen = vehicle.id === chosen.vehicle?.id;
  const cell = (isSelected, block) => ({
    id: isSelected ? SELECTED_CELL_ID : null,
    "aria-selected": String(isSelected),
    onclick: () => selectVehicle(vehicle, block),
  });
  const marks = [
    vehicle.atRisk && mark("risk", "At risk"),
    vehicle.stale && mark("stale", "Stale"),
    vehicle.retired && mark("retired", "Retired"),
  ];
  const name = el(
    "div.row-name",
    { role: "rowheader", title: vehicleName(vehicle.id), ...cell(isChosen && !chosen.block) },
    el("span", {}, vehicleName(vehicle.id)),
    marks,
  );
  const bars = vehicle.blocks.map((block) =>
    bar(block, period, cell(isChosen && block === chosen.block, block)),
  );
  return el(
    "div.row",
    {
      role: "row",
      "aria-rowindex": index + 1,
      class: vehicle.clusterId === chosen.cluster?.id ? "in-cluster" : null,
      style: { top: `${index * ROW_PX}px`, height: `${ROW_PX}px` },
    },
    name,
    el("div.track", { role: "presentation" }, chargeLine(vehicle.battery, period), bars),
  );
}

/** The battery's level through the day, from empty at the foot of the row to full at its top. */
function chargeLine(battery, period) {
  if (!battery?.levels.length) return null;
  const { levels } = battery;
  const points = [
    ["0%", levels[0].charge],
    ...levels.map((each) => [percent(Date.parse(each.at) - period.start, period), each.charge]),
    ["100%", levels.at(-1).charge],
  ];
  const edge = (px) => points.map(([x, charge]) => `${x} calc(${100 * (1 - charge)}% + ${px}px)`);
  const clipPath = `polygon(${[...edge(0), ...edge(1.5).reverse()].join(", ")})`;
  return el("div.level", { "aria-hidden": "true", style: { clipPath } });
}

const mark = (kind, name) =>
  el("i.dot", { class: kind, role: "img", "aria-label": name, title: name });

function bar(block, period, attributes) {
  const [start, end] = [Math.max(block.start, period.start), Math.min(block.end, period.end)];
  const text = describe(block, period.day);
  return el(`div.bar.${block.kind}`, {
    role: "gridcell",
    title: text,
    class: block.atRisk ? "risk" : null,
    style: { left: percent(start - period.start, period), width: percent(end - start, period) },
    ...attributes,
  });
}
