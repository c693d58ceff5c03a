// One household's page: its cluster, its key and calendar link, and its trips.

import { get, post, remove } from "../core/api.js";
import { action, ask, done, formDialog, itemActions, openDialog } from "../core/dialog.js";
import { button, el, facts, note } from "../core/dom.js";
import { withPreview } from "../core/effects.js";
import { field, textInput } from "../core/forms.js";
import { handOverCalendar, handOverKey } from "../core/handover.js";
import { state } from "../core/state.js";
import { count } from "../core/words.js";
import { offerList } from "../household/newcomer.js";
import { tripSections } from "../household/trips.js";
import { placeLabel } from "../places/names.js";

/**
 * @param {Api["HouseholdOut"]} home
 * @param {Household} household
 */
export function householdPage(home, household, edit) {
  const { household_id, cluster_id: clusterId, members } = home;
  const choose = () => chooseCluster(home, household);
  return [
    button("‹ All households", () => state.set({ householdId: null }), { class: "link" }),
    el("h2", {}, `Household ${household_id}`),
    facts(
      placeLabel(home),
      clusterId && `Cluster ${clusterId}`,
      members && count(members, "member"),
    ),
    !clusterId &&
      note(
        "warn",
        "It is in no cluster, so no vehicle serves its trips.",
        action("Choose a cluster", choose),
      ),
    itemActions(household_id, {
      "Give a key": () => handOverKey({ role: "household", household_id }, household_id),
      "Calendar link": () => handOverCalendar({ household_id }),
      "Change details": () => edit(home),
      "Move to another cluster": clusterId && choose,
      Remove: () => removeHousehold(household),
    }),
    el("div.sections", {}, tripSections(household)),
  ];
}

/**
 * @param {Api["HouseholdOut"]} home
 * @param {Household} household
 */
async function chooseCluster(home, household) {
  const { clusters } = await get("households/{id}/clusters", { id: household.id });
  async function join({ cluster_id: id }) {
    const put = (dry_run) =>
      post("admin/clusters/{id}/households", { id, body: { household_id: household.id }, dry_run });
    const joined = await withPreview(put, {
      question: `Put ${household.id} in cluster ${id}?`,
      yes: "Put it there anyway",
      success: () => `Household ${household.id} is in cluster ${id}.`,
    });
    if (joined) dialog.close();
  }
  const control = (offer) =>
    action("Put it here", () => join(offer), { class: "small", subject: offer.cluster_id });
  const dialog = openDialog(
    "Clusters with room",
    offerList(clusters, control),
    button("Start a new cluster", () => {
      dialog.close();
      startCluster(home);
    }),
  );
}

/** @param {Api["HouseholdOut"]} home */
function startCluster(home) {
  const name = textInput("", { required: true });
  async function act() {
    const id = name.value.trim();
    if (state.schedule.clusters.some((each) => each.id === id)) {
      throw new Error("There is a cluster with that name already.");
    }
    await post("admin/households", { body: [{ ...home, cluster_id: id }] });
    done(`Cluster ${id} is started. Plan it next, under Attention.`);
  }
  formDialog(
    { title: "Start a new cluster", submit: "Start it", act },
    field("Name", name, `Household ${home.household_id} is its first member.`),
  );
}

async function removeHousehold({ id, trips }) {
  const detail = `Its ${count(trips.length, "trip")}, its keys and its calendar links go with it. This cannot be undone.`;
  if (
    !(await ask({ question: `Remove household ${id}?`, detail, yes: "Remove it", no: "Keep it" }))
  )
    return;
  await remove("admin/households/{id}", { id });
  state.set({ householdId: null });
  done(`Household ${id} is removed. Plan its cluster again to free its rides.`);
}
