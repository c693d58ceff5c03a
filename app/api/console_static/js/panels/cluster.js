// One cluster's page.

import { actions, badge, button, el, hint, longTable, note } from "../core/dom.js";
import { tripNames } from "../core/occurrences.js";
import { capitalised, count, naturalOrder } from "../core/words.js";
import { selectCluster, selectVehicle } from "../schedule/selection.js";
import { explanation } from "./explanation.js";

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
  const vehicleButton = (each) => button(each.id, () => selectVehicle(each), { class: "small" });
  return [
    button("‹ All clusters", () => selectCluster(undefined), { class: "link" }),
    el("div.item-head", {}, el("h2", {}, `Cluster ${id}`), clusterBadges(cluster)),
    cluster.stale && note("warn", staleness),
    cluster.explanation && explanation(cluster),
    unplanned.length > 0 && [
      el("h3", {}, count(unplanned.length, "unplanned trip")),
      longTable(["Trip", "Why"], unplanned, (each) => [
        tripNames([each.trip_id]),
        capitalised(each.reason),
      ]),
    ],
    vehicles.length > 0 && [el("h3", {}, "Vehicles"), actions(vehicles.map(vehicleButton))],
    el("h3", {}, count(households.length, "household")),
    hint(households.toSorted(naturalOrder).join(", ")),
    button("Preview a re-plan of this cluster", () => previewPlan(id)),
  ];
}
