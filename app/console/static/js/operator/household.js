// One household's page: its cluster, its key and calendar link, and its trips.

import { get } from "../core/api.js";
import { action, ask, done, formDialog, itemActions, openDialog } from "../core/dialog.js";
import { button, el, facts, note } from "../core/dom.js";
import { field, named, select, textInput } from "../core/forms.js";
import { handOverCalendar, handOverKey } from "../core/handover.js";
import { state } from "../core/state.js";
import { count } from "../core/words.js";
import { offerList } from "../household/newcomer.js";
import { tripSections } from "../household/trips.js";
import { placeLabel } from "../places/names.js";
import { editHousehold, saveHousehold } from "./household_form.js";
import { dayField, join, letLeave } from "./membership.js";
import { erase, invitePerson } from "./people.js";

/**
 * @param {Api["HouseholdOut"]} home
 * @param {Household} household
 */
export function householdPage(home, household) {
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
      "Change details": () => editHousehold(home),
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
  const isPlanned = (id) => state.schedule.clusters.find((each) => each.id === id)?.base;
  const enter = (id) =>
    isPlanned(id) ? join(household.id, id, day.value) : putInUnplanned(home, id);
  const putIn = async (id) => day.reportValidity() && (await enter(id)) && dialog.close();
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

/**
 * Resolves to null if the operator goes back.
 * @param {Api["HouseholdOut"]} home
 */
async function putInUnplanned({ household_id: id, cluster_id: oldId }, cluster_id) {
  const detail = `It leaves cluster ${oldId} with the next plan, whose preview shows what that changes.`;
  if (oldId && !(await ask({ question: `Move household ${id}?`, detail, yes: "Move it" })))
    return null;
  await saveHousehold(id, { cluster_id });
  done(`Household ${id} is in cluster ${cluster_id}, which has yet to be planned.`);
  return true;
}

/** @param {Api["HouseholdOut"]} home */
function startCluster(home) {
  const name = textInput("", { required: true, pattern: ".*\\S.*" });
  function act() {
    const id = name.value.trim();
    if (state.schedule.clusters.some((each) => each.id === id)) {
      throw new Error("There is a cluster with that name already.");
    }
    return putInUnplanned(home, id);
  }
  formDialog(
    { title: "Start a new cluster", submit: "Start it", act },
    field("Name", named("cluster_id", name), `Household ${home.household_id} is its first member.`),
  );
}
