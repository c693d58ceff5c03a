// One household's page: its cluster, its key and calendar link, and its trips.

import { get, post } from "../core/api.js";
import { action, done, formDialog, itemActions, openDialog } from "../core/dialog.js";
import { button, el, facts, note } from "../core/dom.js";
import { field, select, textInput } from "../core/forms.js";
import { handOverCalendar, handOverKey } from "../core/handover.js";
import { state } from "../core/state.js";
import { count } from "../core/words.js";
import { offerList } from "../household/newcomer.js";
import { tripSections } from "../household/trips.js";
import { placeLabel } from "../places/names.js";
import { dayField, join, letLeave } from "./membership.js";
import { erase, invitePerson } from "./people.js";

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
      "Invite a person": () => invitePerson(household_id),
      "Give a key": () => handOverKey({ role: "household", household_id }, household_id),
      "Calendar link": () => handOverCalendar({ household_id }),
      "Change details": () => edit(home),
      "Move to another cluster": clusterId && choose,
      Remove: () => letLeave(household_id),
      Erase: async () =>
        (await erase("household", household_id, `household ${household_id}`)) &&
        state.set({ householdId: null }),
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
  const day = dayField();
  const putIn = async (id) => (await join(household.id, id, day.value)) && dialog.close();
  const control = ({ cluster_id: id }) =>
    action("Put it here", () => putIn(id), { class: "small", subject: id });
  const offered = [home.cluster_id, ...clusters.map((each) => each.cluster_id)];
  const others = state.schedule.clusters.filter((each) => !offered.includes(each.id));
  const other = select(Object.fromEntries(others.map((each) => [each.id, each.id])));
  const dialog = openDialog(
    "Clusters with room",
    field("From", day),
    offerList(clusters, control),
    others.length > 0 && [
      field("A cluster that is full or far away", other),
      action("Put it in that one", () => putIn(other.value)),
    ],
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
