// The list of households, which gives way to one household's page.

import { action } from "../core/dialog.js";
import * as dom from "../core/dom.js";
import { inBackground, whileOpen } from "../core/feed.js";
import * as forms from "../core/forms.js";
import { state } from "../core/state.js";
import { naturalOrder } from "../core/words.js";
import { readHousehold } from "../household/reading.js";
import { placeLabel } from "../places/names.js";
import { selectCluster } from "../schedule/selection.js";
import { householdPage } from "./household.js";
import { editHousehold } from "./household_form.js";
import { changesSection } from "./membership.js";

const { badge, el, itemHead } = dom;

const ifRemoved = (error) => (error.code === "not_found" ? null : Promise.reject(error));

export function householdsPanel() {
  const search = forms.searchBox("Household or cluster", drawList);
  const list = dom.longList(item);
  const add = action("Add a household", () => editHousehold(), { class: "primary" });
  const view = dom.overviewOrPage(
    el(
      "div.stack",
      {},
      itemHead(el("h2", {}, "Households"), add),
      changesSection(),
      search,
      list.element,
    ),
  );

  function drawList() {
    if (state.tab !== "Households") return;
    const shown = state.homes.filter((it) =>
      forms.matches(search, [it.household_id, it.cluster_id]),
    );
    shown.sort((a, b) => naturalOrder(a.household_id, b.household_id));
    list.show(shown, state.homes.length ? "No household matches." : "There are no households yet.");
  }

  async function drawPage() {
    const id = state.householdId;
    const home = state.homes.find((each) => each.household_id === id);
    const household = home && (await readHousehold(id).catch(ifRemoved));
    if (id === state.householdId) view.show(id, household && householdPage(home, household));
  }

  state.watch(["homes", "tab", "streets"], drawList);
  // The address may name a household before the list has been read.
  state.watch(["homes"], () => state.householdId && inBackground(drawPage()));
  state.watch(["householdId"], ({ householdId, homes }) => {
    const { cluster_id: clusterId } = homes.find((each) => each.household_id === householdId) ?? {};
    if (clusterId) selectCluster(clusterId);
    inBackground(drawPage());
  });
  whileOpen("Households", ["household", "trip", "cluster."], drawPage);
  return view.element;
}

/** @param {Api["HouseholdOut"]} home */
const item = (home) =>
  dom.listLink(
    home.household_id,
    () => state.set({ householdId: home.household_id }),
    el(
      "span.item-head",
      {},
      el("strong", {}, home.household_id),
      !home.cluster_id && badge("No cluster", "warn"),
    ),
    el("span.hint", {}, placeLabel(home), home.cluster_id && ` · Cluster ${home.cluster_id}`),
  );
