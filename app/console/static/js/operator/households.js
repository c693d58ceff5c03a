// The list of households, which gives way to one household's page.

import { post } from "../core/api.js";
import { action, ask, done, formDialog } from "../core/dialog.js";
import * as dom from "../core/dom.js";
import { inBackground, whileOpen } from "../core/feed.js";
import * as forms from "../core/forms.js";
import { state } from "../core/state.js";
import { naturalOrder } from "../core/words.js";
import { readHousehold } from "../household/reading.js";
import { placeField } from "../places/field.js";
import { placeLabel } from "../places/names.js";
import { selectCluster } from "../schedule/selection.js";
import { householdPage } from "./household.js";
import { changesSection } from "./membership.js";

const { badge, el, itemHead } = dom;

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
    const household = home && (await readHousehold(id));
    if (id === state.householdId)
      view.show(id, home && householdPage(home, household, editHousehold));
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

// The service takes a change of up to this for a correction, which keeps the cluster.
const CORRECTION_M = 100;
const hasMoved = (from, to) => L.latLng(from.lat, from.lon).distanceTo([to.lat, to.lon]) > CORRECTION_M;

/**
 * With no `home` it adds a household.
 * @param {Api["HouseholdOut"]} [home]
 */
function editHousehold(home) {
  const name = forms.textInput(home?.household_id, { required: true, readonly: Boolean(home) });
  const where = placeField("Home", { value: home });
  const members = forms.numberInput(home?.members, { required: false });
  async function act() {
    const id = name.value.trim();
    // A row replaces the one with the same id, which must not happen by accident.
    if (!home && state.homes.some((each) => each.household_id === id)) {
      throw new Error("There is a household with that name already.");
    }
    if (home?.cluster_id && !home.given_cluster_id && hasMoved(home, where.read())) {
      const detail = `It then leaves cluster ${home.cluster_id}, and has no vehicle until it is in another.`;
      if (!(await ask({ question: "Has it moved house?", detail, yes: "It has moved" }))) return null;
    }
    const row = {
      household_id: id,
      ...where.read(),
      members: members.valueAsNumber || null,
      vehicles_owned: home?.vehicles_owned,
      // A row's cluster counts as given, so naming one that a plan formed would fix it there.
      cluster_id: home?.given_cluster_id,
    };
    await post("admin/households", { body: [row] });
    state.set({ householdId: id });
    return done(`Household ${id} is saved.`);
  }
  formDialog(
    { title: home ? "Change this household" : "Add a household", submit: "Save", act },
    forms.field("Name", name, "Its id, which cannot be changed later."),
    where.element,
    forms.field("People", members),
  );
}
