// A vehicle's charge, now and ahead.

import { dayOf, moment, now, span } from "../core/clock.js";
import { el, hint, table } from "../core/dom.js";
import { chargeWords, number } from "../core/words.js";

const SHOWN = 4;

/** Of a vehicle in `state.schedule`, for the day that is shown. */
export function batterySection(vehicle) {
  const battery = vehicle?.battery;
  if (!battery) return null;
  const ahead = battery.levels.filter((each) => Date.parse(each.at) > now());
  const lowest = ahead.reduce((low, each) => (each.charge < low.charge ? each : low), ahead[0]);
  const sessions = vehicle.blocks.filter((each) => each.kind === "charge" && each.end > now());
  const cells = (each) => [
    span(each.start, each.end, dayOf(now())),
    each.chargerId,
    each.chargeAfter === undefined ? "" : chargeWords(each.chargeAfter),
  ];
  return [
    el("h3", {}, "Battery"),
    el("p", {}, `${chargeWords(battery.charge)} of ${number(battery.battery_kwh)} kWh now`),
    lowest &&
      hint(
        `The day's lowest is ${chargeWords(lowest.charge)}, ${moment(lowest.at)}. `,
        `The reserve is ${chargeWords(battery.reserve)}.`,
      ),
    sessions.length > 0 && table(["Charges", "At", "Up to"], sessions.slice(0, SHOWN).map(cells)),
  ];
}
