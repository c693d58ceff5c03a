// The list of clusters, which gives way to the selected one's page.

import { el, listLink, longList, overviewOrPage } from "../core/dom.js";
import { fieldRow, matches, searchBox, select } from "../core/forms.js";
import { state } from "../core/state.js";
import { count, percent } from "../core/words.js";
import { selectCluster, selected } from "../schedule/selection.js";
import { clusterBadges, clusterPage } from "./cluster.js";

const FILTERS = {
  all: () => true,
  stale: (cluster) => cluster.stale,
  unplanned: (cluster) => cluster.unplanned.length > 0,
  risk: (cluster) => cluster.vehicles.some((each) => each.atRisk),
};

export function clustersPanel(previewPlan) {
  const list = longList(clusterItem);
  const search = searchBox("Cluster or household", drawList);
  const filter = select(
    { all: "All", stale: "Stale", unplanned: "Unplanned trips", risk: "At risk" },
    { "aria-label": "Clusters to show", onchange: drawList },
  );
  const filters = fieldRow(search, filter);
  filters.classList.add("filters");
  const view = overviewOrPage(el("div.stack", {}, el("h2", {}, "Clusters"), filters, list.element));

  function drawList() {
    const clusters = state.schedule?.clusters ?? [];
    const isWanted = (each) =>
      FILTERS[filter.value](each) && matches(search, [each.id, ...each.households]);
    filters.hidden = !clusters.length;
    const whenEmpty = clusters.length ? "No cluster matches." : "A plan forms the clusters.";
    list.show(clusters.filter(isWanted), whenEmpty);
  }

  state.watch(["schedule"], drawList);
  state.watch(["schedule", "selection"], () => {
    const { cluster } = selected();
    view.show(cluster?.id, cluster && clusterPage(cluster, previewPlan));
  });
  return view.element;
}

function clusterItem(cluster) {
  const about = [
    count(cluster.households.length, "household"),
    cluster.base ? count(cluster.fleet_size, "vehicle") : "no plan yet",
    cluster.punctuality?.trips && `${percent(cluster.punctuality.on_time_share)} on time`,
  ];
  return listLink(
    cluster.id,
    () => selectCluster(cluster.id),
    el("span.item-head", {}, el("strong", {}, cluster.id), clusterBadges(cluster)),
    el("span.hint", {}, about.filter(Boolean).join(" · ")),
  );
}
