// Changes to the register of vehicles: adding, changing, moving and selling.

import { get, getAll, patch, post, remove } from "../core/api.js";
import { ask, done, formDialog } from "../core/dialog.js";
import { el, note, refill } from "../core/dom.js";
import { withPreview } from "../core/effects.js";
import * as forms from "../core/forms.js";
import { learnLabels, vehicleName } from "../core/names.js";
import { state } from "../core/state.js";
import { count, listed, naturalOrder, wordList } from "../core/words.js";

const { field, fieldRow, named } = forms;

const SWITCH_OVER =
  "The planner's vehicles enter the register as they are. From then on, only you add or remove vehicles.";

/** Until the first entry in the register, the vehicles are the planner's. */
export async function readFleet() {
  const { registered } = await get("admin/vehicles", { limit: 1 });
  const planned = state.schedule?.vehicles.filter((each) => !each.retired) ?? [];
  const vehicles = registered
    ? await getAll("admin/vehicles", "vehicles")
    : planned.map((each) => ({ ...each, vehicle_id: each.id, cluster_id: each.clusterId }));
  learnLabels(vehicles.map((each) => [each.vehicle_id, each.label]));
  vehicles.sort((a, b) => naturalOrder(vehicleName(a.vehicle_id), vehicleName(b.vehicle_id)));
  return { registered, vehicles };
}

export async function adopt() {
  const question = "Register the planner's vehicles?";
  if (!(await ask({ question, detail: SWITCH_OVER, yes: "Register them", tone: "primary" })))
    return;
  const { adopted } = await post("admin/vehicles/adopt");
  done(`The register has ${count(adopted, "vehicle")}.`);
}

/** A cluster that has no plan yet is left to the steps of setting up. */
function planAgain({ stale_clusters: stale }) {
  const ids = stale.filter((id) => state.schedule.clusters.find((it) => it.id === id)?.base);
  return ids.length ? ` Plan cluster ${listed(ids)} again, to make the best use of the fleet.` : "";
}

/** @param {Api["VehicleImportOut"]} answer */
export const replacedWords = ({ replaced = [] }) =>
  replaced.length > 0 &&
  `${replaced.length > 3 ? count(replaced.length, "vehicle") : listed(replaced.map(vehicleName))} will leave the scheme.`;

/** With no `vehicle` it adds one. */
export async function editVehicle(vehicle = null) {
  const [fleet, { clusters }] = await Promise.all([readFleet(), get("admin/clusters")]);
  const name = forms.textInput("", { required: true, pattern: ".*\\S.*" });
  const clusterIds = clusters.map((each) => each.id).sort(naturalOrder);
  const cluster = el(
    "select",
    { required: true },
    clusterIds.map((id) => forms.option([id, id])),
  );
  const [label, seats] = [forms.textInput(vehicle?.label), forms.numberInput(vehicle?.seats ?? 4)];
  const features = forms.textInput(wordList(vehicle?.features ?? []));
  const [kwh, perKm, kw] = ["battery_kwh", "kwh_per_km", "charge_kw"].map((figure) =>
    named(figure, forms.optionalNumber(vehicle?.[figure])),
  );
  const replaces = el("select");
  cluster.value = vehicle?.cluster_id ?? state.selection.clusterId ?? cluster.value;

  const read = () => ({
    cluster_id: String(cluster.value),
    seats: Number(seats.value),
    features: /** @type {string[]} */ (forms.wordsIn(features)),
    label: forms.textIn(label),
    battery_kwh: forms.numberIn(kwh),
    kwh_per_km: forms.numberIn(perKm),
    charge_kw: forms.numberIn(kw),
  });
  const before = read();

  function change() {
    const [id, body] = [vehicle.vehicle_id, forms.edited(before, read())];
    return withPreview((how) => patch("admin/vehicles/{id}", { id, body, ...how }), {
      question: `Change vehicle ${vehicleName(id)}?`,
      yes: "Change it anyway",
      success: (answer) => `Vehicle ${answer.vehicle.label ?? id} is saved.${planAgain(answer)}`,
    });
  }

  async function add() {
    const id = name.value.trim();
    if ((await readFleet()).vehicles.some((each) => each.vehicle_id === id)) {
      throw new Error("There is a vehicle with that name already.");
    }
    const given = {
      body: [{ vehicle_id: id, ...read() }],
      replaces: replaces.value ? [String(replaces.value)] : [],
    };
    return withPreview((how) => post("admin/vehicles", { ...given, ...how }), {
      question: `Add vehicle ${read().label ?? id}?`,
      detail: replacedWords,
      yes: "Add it",
      success: (answer) => `Vehicle ${read().label ?? id} is saved.${planAgain(answer)}`,
    });
  }

  /** A vehicle that the planner made up is there only until a real one takes its place. */
  function offerReplacing() {
    const own = fleet.vehicles.filter((each) => each.cluster_id === cluster.value);
    const choices = own.map(({ vehicle_id: id }) => [id, vehicleName(id)]);
    refill(replaces, [["", "None: it is one more"], ...choices].map(forms.option));
    replaces.value = own.find(looksMadeUp)?.vehicle_id ?? "";
    forms.showIf(own.length > 0, replaces);
  }

  formDialog(
    {
      title: vehicle ? "Change this vehicle" : "Add a vehicle",
      submit: "Save",
      act: vehicle ? change : add,
    },
    vehicle && !fleet.registered && note("offer", SWITCH_OVER),
    !clusterIds.length &&
      note("warn", "A vehicle belongs to a cluster, so first put its households in one."),
    fieldRow(
      !vehicle && field("Name", named("vehicle_id", name)),
      field("Label or plate", named("label", label)),
    ),
    fieldRow(field("Cluster", named("cluster_id", cluster)), field("Seats", named("seats", seats))),
    !vehicle && field("Takes the place of", named("replaces", replaces)),
    field(
      "Features",
      named("features", features),
      "Such as wheelchair or child seat, with commas between.",
    ),
    forms.disclosure(
      "Battery",
      field("Usable energy (kWh)", kwh, "What is left empty follows the scheme's settings."),
      fieldRow(field("Uses (kWh a km)", perKm), field("Charges at (kW)", kw)),
    ),
  );
  if (vehicle) return;
  cluster.addEventListener("input", offerReplacing);
  offerReplacing();
}

/** The planner numbers its vehicles after their cluster, and gives them no label. */
const looksMadeUp = ({ vehicle_id: id, cluster_id: clusterId, label }) =>
  !label && id.replace(/-\d+$/, "") === clusterId && id !== clusterId;

export const sellVehicle = (fleet, { vehicle_id: id }) =>
  withPreview((how) => remove("admin/vehicles/{id}", { id, ...how }), {
    question: `Sell vehicle ${vehicleName(id)}?`,
    detail: `It leaves the scheme for good. ${fleet.registered ? "" : SWITCH_OVER}`,
    yes: "Sell it",
    success: (answer) => `Vehicle ${vehicleName(id)} is sold.${planAgain(answer)}`,
  });
