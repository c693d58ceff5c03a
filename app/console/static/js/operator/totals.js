// The figures above the map.

import { el, refill } from "../core/dom.js";
import { state } from "../core/state.js";
import { number } from "../core/words.js";

const sum = (items, measure) => items.reduce((total, each) => total + measure(each), 0);

export function totals() {
  const list = el("dl.totals", { "aria-label": "Totals" });
  state.watch(["schedule", "homes"], ({ schedule, homes }) => {
    const { clusters = [], blocks = [] } = schedule ?? {};
    const figure = (name, value, tone, whole = 0) =>
      el(
        "div",
        { class: value ? tone : null },
        el("dt", {}, name),
        el(
          "dd",
          {},
          schedule ? number(value) : "–",
          whole > value && el("small", {}, ` of ${number(whole)}`),
        ),
      );
    refill(
      list,
      figure(
        "Households",
        sum(clusters, (each) => each.households.length),
        null,
        homes.length,
      ),
      figure(
        "Vehicles",
        sum(clusters, (each) => each.fleet_size ?? 0),
      ),
      figure(
        "Trips this day",
        sum(blocks, (each) => each.tripIds?.length ?? 0),
      ),
      figure(
        "Rentals this day",
        sum(blocks, (each) => each.kind === "rental"),
      ),
      figure(
        "Stale clusters",
        sum(clusters, (each) => each.stale),
        "warn",
      ),
      figure(
        "Unplanned trips",
        sum(clusters, (each) => each.unplanned.length),
        "warn",
      ),
      figure(
        "At risk",
        sum(blocks, (each) => (each.atRisk ? (each.tripIds?.length ?? 1) : 0)),
        "bad",
      ),
    );
  });
  return list;
}
