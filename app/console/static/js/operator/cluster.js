// One cluster's page.

import { action } from "../core/dialog.js";
import { actions, badge, button, el, facts, longTable, note } from "../core/dom.js";
import { vehicleName } from "../core/names.js";
import { plainly } from "../core/problems.js";
import { tripLabel } from "../core/trip_labels.js";
import { state } from "../core/state.js";
import { capitalised, count, naturalOrder } from "../core/words.js";
import { selectCluster } from "../schedule/selection.js";
import { explanation } from "./explanation.js";
import { editFairUse } from "./membership.js";
import { punctualityPart } from "./punctuality.js";

export const clusterBadges = (cluster) => [
  cluster.vehicles.some((each) => each.atRisk) && badge("At risk", "bad"),
  cluster.unplanned.length > 0 && badge(`${cluster.unplanned.length} unplanned`, "warn"),
  cluster.stale && badge("Stale", "warn"),
];

export function clusterPage(cluster, previewPlan) {
  const { id, households, vehicles, unplanned } = cluster;
  const staleness = cluster.base
    ? "Its households, trips or settings have changed since it was planned."
    : "It has not been planned yet.";
  const opener =
    (tab, name, nameOf = (id) => id) =>
    (each) =>
      button(nameOf(each), () => state.set({ tab, [name]: each }), { class: "small" });
  const vehicleIds = vehicles.map((each) => each.id);
  return [
    button("‹ All clusters", () => selectCluster(undefined), { class: "link" }),
    el("div.item-head", {}, el("h2", {}, `Cluster ${id}`), clusterBadges(cluster)),
    cluster.base &&
      facts(`Has ${count(cluster.fleet_size, "vehicle")}`, `${cluster.advised_fleet_size} advised`),
    cluster.stale && note("warn", staleness),
    adviceNote(cluster),
    punctualityPart(cluster.punctuality),
    cluster.explanation && explanation(cluster),
    unplanned.length > 0 && [
      el("h3", {}, count(unplanned.length, "unplanned trip")),
      longTable(["Trip", "Why"], unplanned, (each) => [
        tripLabel(each.trip_id),
        capitalised(plainly(each.reason)),
      ]),
    ],
    vehicles.length > 0 && [
      el("h3", {}, "Vehicles"),
      actions(vehicleIds.map(opener("Vehicles", "vehicleId", vehicleName))),
    ],
    el("h3", {}, count(households.length, "household")),
    actions(households.toSorted(naturalOrder).map(opener("Households", "householdId"))),
    action("Fair use", () => editFairUse(id)),
    button("Preview a re-plan of this cluster", () => previewPlan(id)),
  ];
}

function adviceNote({ fleet_size: owned, advised_fleet_size: advised }) {
  if (!Number.isInteger(advised) || advised === owned) return null;
  const words = `It has ${count(owned, "vehicle")}, and its trips need ${advised}.`;
  return advised > owned
    ? note("warn", words)
    : note("offer", `${words} A spare one stays for rent.`);
}
