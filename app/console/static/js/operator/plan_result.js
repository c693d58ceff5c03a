// What a plan changed, or what a preview says it would.

import { span } from "../core/clock.js";
import { badge, button, el, hint, longTable, note } from "../core/dom.js";
import { lossCells } from "../core/effects.js";
import { vehicleName } from "../core/names.js";
import { state } from "../core/state.js";
import { capitalised, count, naturalOrder, number } from "../core/words.js";

/** @param {Api["PlanOut"]} plan */
export function planResult(plan, apply) {
  const clusters = plan.clusters.toSorted((a, b) => naturalOrder(a.id, b.id));
  const withStatus = (status) => clusters.filter((each) => each.status === status);
  const [landed, failed] = [withStatus("landed"), withStatus("failed")];
  const failure = plan.error && note("bad", `The plan failed: ${plan.error}.`);
  if (!clusters.length) {
    return (
      failure ||
      note(
        "warn",
        "There is nothing to plan. A household needs a trip, or a cluster that you choose for it.",
      )
    );
  }
  const untouched = withStatus("unchanged").length;
  const canApply = plan.dry_run && landed.length > 0;
  const unplanned = landed.reduce((sum, each) => sum + each.unplanned, 0);
  const atRisk = plan.trips.filter((each) => each.change === "at_risk");
  const isCostly =
    unplanned > 0 || atRisk.length > 0 || plan.rentals.some((each) => each.change !== "moved");
  const live = isCostly ? "The plan is live, at a cost" : "The plan is live";
  return [
    failure,
    note(
      isCostly || failed.length ? "warn" : plan.dry_run ? "offer" : "good",
      el("h3", {}, plan.dry_run ? "Preview: nothing has changed yet" : live),
      fleetChange(plan),
      el("p", {}, rentalWords(plan)),
      unplanned > 0 && el("p", {}, `${count(unplanned, "trip")} left without a vehicle.`),
      atRisk.length > 0 && el("p", {}, `${count(atRisk.length, "trip")} put at risk.`),
      untouched > 0 && hint(`${count(untouched, "cluster")} up to date, and left alone.`),
      canApply && button("Apply this plan", apply, { class: isCostly ? "danger" : "primary" }),
      !plan.dry_run && button("See what is next", () => state.set({ tab: "Attention" })),
    ),
    failed.length > 0 &&
      longTable(["Cluster", "Why it failed"], failed, (each) => [each.id, capitalised(each.error)]),
    atRisk.length > 0 && longTable(["Trip", "Outcome"], atRisk, lossCells),
    plan.rentals.length > 0 && longTable(["Rental", "Change"], plan.rentals, rentalCells),
    landed.length > 0 &&
      longTable(["Cluster", "Vehicles", "Unplanned trips"], byChange(landed), (each) => [
        each.id,
        state.setUp.hasRegister
          ? `${each.fleet_after} (${each.advised_fleet_size} advised)`
          : `${each.fleet_before} → ${each.fleet_after}`,
        each.unplanned,
      ]),
  ];
}

function byChange(clusters) {
  const size = (each) => Math.abs(each.fleet_after - each.fleet_before) + each.unplanned;
  return clusters.toSorted((a, b) => size(b) - size(a));
}

function fleetChange({ fleet_before: before, fleet_after: after }) {
  // With a register, a plan adds and retires nothing.
  if (state.setUp.hasRegister) return el("p", {}, `It uses your own ${count(after, "vehicle")}.`);
  const change = `${number(Math.abs(after - before))} ${after > before ? "more" : "fewer"}`;
  return el(
    "div.terms",
    {},
    el("strong", {}, `${number(before)} → ${count(after, "vehicle")}`),
    after === before ? badge("Same fleet") : badge(change, after > before ? "warn" : "good"),
  );
}

function rentalWords({ rentals }) {
  if (!rentals.length) return "No rental is affected.";
  const displaced = rentals.filter((each) => each.change !== "moved").length;
  const parts = `${number(rentals.length - displaced)} moved, ${number(displaced)} displaced`;
  return `${count(rentals.length, "rental")} affected: ${parts}.`;
}

const rentalCells = ({ change, vehicle_id: vehicleId, start, end }) => [
  span(start, end),
  change === "moved"
    ? `Moved, on ${vehicleName(vehicleId)}`
    : badge(change === "displaced" ? "Displaced" : "At risk", "bad"),
];
