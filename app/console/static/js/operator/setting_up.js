// The steps that lead an operator from an empty service to a running scheme.

import { get, getAll, post } from "../core/api.js";
import { zoneName } from "../core/clock.js";
import { done, formDialog, itemActions } from "../core/dialog.js";
import { badge, el, hint, itemHead, section } from "../core/dom.js";
import { field, named, textInput } from "../core/forms.js";
import { NO_CURRENCY } from "../core/money.js";
import { state } from "../core/state.js";
import { count } from "../core/words.js";
import { readHousehold } from "../household/reading.js";
import { addTrip } from "../household/trips.js";
import { editHousehold, householdField } from "./household_form.js";
import { invitePerson } from "./people.js";
import { editVehicle } from "./register.js";
import { chooseTimeZone, lacksTimeZone } from "./time_zone.js";

export async function readSetUp() {
  const [{ registered }, { trips }, { keys }] = await Promise.all([
    get("admin/vehicles", { limit: 1 }),
    get("admin/trips", { limit: 1 }),
    get("admin/keys"),
  ]);
  const hasKeys = keys.some((each) => each.role === "household");
  state.set({ setUp: { hasRegister: registered, hasTrips: trips.length > 0, hasKeys } });
}

const go = (tab) => () => state.set({ tab });

/** Each is a title, whether it is done, a line about it, and its buttons. */
function steps({ me, homes, schedule, setUp, tariff, people }, previewPlan) {
  const isPlanned = schedule.clusters.some((each) => each.base);
  const loose = homes.filter((each) => !each.cluster_id);
  const hasHomes = homes.length > 0;
  const upload = { "Upload files": go("Upload") };
  return [
    [
      "Time zone",
      !lacksTimeZone(),
      me.timezone ? zoneName() : "Trips repeat on its clock.",
      { "Choose the time zone": lacksTimeZone() && chooseTimeZone },
    ],
    [
      "Households",
      hasHomes,
      hasHomes ? count(homes.length, "household") : "Add each home, or load them from a file.",
      { "Add a household": () => editHousehold(), ...upload },
    ],
    [
      "Cluster",
      isPlanned || (hasHomes && !loose.length),
      "A cluster is the households that own vehicles together.",
      { "Put them in one cluster": loose.length > 0 && formCluster },
    ],
    [
      "Vehicles",
      isPlanned || setUp.hasRegister,
      "Add those that you own. If you have none yet, skip this, and the plan says how many you need.",
      { "Add a vehicle": schedule.clusters.length > 0 && (() => editVehicle()) },
    ],
    [
      "Trips",
      isPlanned || setUp.hasTrips,
      "The journeys that must have a vehicle. Members can also add their own, after the plan.",
      { "Add a trip": hasHomes && chooseWhoseTrip },
    ],
    [
      "Plan",
      isPlanned,
      "It gives each trip a vehicle, and the idle time can then be rented.",
      { "Preview a plan": hasHomes && !lacksTimeZone() && (() => previewPlan()) },
    ],
    [
      "Prices",
      tariff.currency !== NO_CURRENCY,
      "Until they are set, rentals are free.",
      { "Set prices": go("Money") },
    ],
    [
      "Invitations",
      setUp.hasKeys || people.some((each) => each.household_id),
      "Each member gets a link that signs them in.",
      { "Invite a person": hasHomes && (() => invitePerson()) },
    ],
  ].filter(([, isDone]) => !(isPlanned && isDone));
}

/** Until the first plan it shows every step, and then only those that are left. */
export function setUpSection(previewPlan) {
  const all = state.me.role === "admin" ? steps(state, previewPlan) : [];
  const next = all.find(([, isDone]) => !isDone);
  const item = (step) => {
    const [title, isDone, words, acts] = step;
    const mark = isDone ? badge("Done", "good") : step === next && badge("Next", "warn");
    const main = step === next ? Object.keys(acts).slice(0, 1) : [];
    return el(
      "li.item",
      {},
      itemHead(el("strong", {}, title), mark),
      hint(words),
      itemActions(title, acts, main),
    );
  };
  return next && section("Setting up", el("ol.list", {}, all.map(item)));
}

function formCluster() {
  const name = textInput(state.schedule.clusters[0]?.id, { required: true, pattern: ".*\\S.*" });
  async function act() {
    const cluster_id = name.value.trim();
    const homes = await getAll("admin/households", "households");
    const body = homes.filter((each) => !each.cluster_id).map((each) => ({ ...each, cluster_id }));
    const { changed } = await post("admin/households", { body });
    done(`${count(changed, "household")} put in cluster ${cluster_id}.`);
  }
  formDialog(
    { title: "Put them in one cluster", submit: "Save", act },
    field(
      "Name of the cluster",
      named("cluster_id", name),
      "It takes every household that is in none yet.",
    ),
    hint("For several clusters, choose one on each household's page, or let a plan form them."),
  );
}

async function chooseWhoseTrip() {
  const household = await householdField();
  const act = async () => addTrip(await readHousehold(household.value));
  formDialog({ title: "Whose trip is it?", submit: "Go on", act }, field("Household", household));
}
