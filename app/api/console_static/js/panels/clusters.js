// The list of clusters, which gives way to the selected one's page.

import { actions, button, el, hint, longList, note, refill } from "../core/dom.js";
import { fieldRow, matches, searchBox, select } from "../core/forms.js";
import { state } from "../core/state.js";
import { count } from "../core/words.js";
import { selectCluster, selected } from "../schedule/selection.js";
import { clusterBadges, clusterPage } from "./cluster.js";

const FILTERS = {
  all: () => true,
  stale: (cluster) => cluster.stale,
  unplanned: (cluster) => cluster.unplanned.length > 0,
  risk: (cluster) => cluster.vehicles.some((each) => each.atRisk),
};

export function clustersPanel(previewPlan) {
  const element = el("div.stack");
  const advice = el("div.outcome");
  const list = longList(clusterItem);
  const search = searchBox("Cluster or household", drawList);
  const filter = select(
    { all: "All", stale: "Stale", unplanned: "Unplanned trips", risk: "At risk" },
    { "aria-label": "Clusters to show", onchange: drawList },
  );
  const filters = fieldRow(search, filter);
  filters.classList.add("filters");
  const overview = el("div.stack", {}, advice, filters, list.element);
  let shown = null;

  function drawList() {
    const clusters = state.schedule?.clusters ?? [];
    const isWanted = (each) =>
      FILTERS[filter.value](each) && matches(search, [each.id, ...each.households]);
    filters.hidden = !clusters.length;
    list.show(clusters.filter(isWanted), clusters.length > 0 && "No cluster matches.");
    refill(
      advice,
      state.schedule ? nextStep(clusters, previewPlan) : hint("Reading the schedule…"),
    );
  }

  state.watch(["schedule", "homes"], drawList);
  state.watch(["schedule", "selection"], () => {
    const { cluster } = selected();
    if (cluster === shown) return;
    const hadFocus = element.contains(document.activeElement);
    refill(element, cluster ? clusterPage(cluster, previewPlan) : overview);
    if (cluster?.id !== shown?.id) element.parentElement?.scrollTo(0, 0);
    if (hadFocus && !cluster) {
      [...list.element.querySelectorAll("button")].find((it) => it.value === shown?.id)?.focus();
    }
    shown = cluster;
  });
  return element;
}

function clusterItem(cluster) {
  const fleet = cluster.base ? count(cluster.fleet_size, "vehicle") : "no plan yet";
  const content = [
    el("span.item-head", {}, el("strong", {}, cluster.id), clusterBadges(cluster)),
    el("span.hint", {}, `${count(cluster.households.length, "household")} · ${fleet}`),
  ];
  const attributes = { class: "item", value: cluster.id, "data-key": `cluster ${cluster.id}` };
  return el(
    "li",
    {},
    button(content, () => selectCluster(cluster.id), attributes),
  );
}

function nextStep(clusters, previewPlan) {
  const stale = clusters.filter((each) => each.stale).length;
  const preview = actions(button("Preview a plan", () => previewPlan()));
  if (stale) return note("warn", el("p", {}, `${count(stale, "cluster")} to plan again.`), preview);
  if (clusters.length) return null;
  if (state.homes.length) {
    const loaded = `${count(state.homes.length, "household")} loaded, and no cluster formed yet.`;
    return note("offer", el("p", {}, loaded), preview);
  }
  return note(
    "offer",
    el("h3", {}, "Start with your households"),
    el("p", {}, "Upload households and their trips, then plan to size each cluster's fleet."),
    actions(button("Upload files", () => state.set({ tab: "Upload" }), { class: "primary" })),
  );
}
