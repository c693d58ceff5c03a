// Changes to the register of vehicles: adding, changing, moving and selling.

import { get, patch, post, remove } from "../core/api.js";
import { ask, done, formDialog } from "../core/dialog.js";
import { el, note } from "../core/dom.js";
import { withPreview } from "../core/effects.js";
import * as forms from "../core/forms.js";
import { state } from "../core/state.js";
import { count, naturalOrder, wordList } from "../core/words.js";

const { field, fieldRow } = forms;

const SWITCH_OVER =
  "The planner's vehicles enter the register as they are. From then on, only you add or remove vehicles.";

export async function adopt() {
  const question = "Register the planner's vehicles?";
  if (!(await ask({ question, detail: SWITCH_OVER, yes: "Register them", tone: "primary" })))
    return;
  const { adopted } = await post("admin/vehicles/adopt");
  done(`The register has ${count(adopted, "vehicle")}.`);
}

const planAgain = ({ stale_clusters: stale }) =>
  stale.length
    ? ` Plan cluster ${stale.join(" and ")} again, to make the best use of the fleet.`
    : "";

/** With no `vehicle` it adds one. */
export async function editVehicle(fleet, vehicle) {
  const { clusters } = await get("admin/clusters");
  const name = forms.textInput(vehicle?.vehicle_id, { required: true, readonly: Boolean(vehicle) });
  const clusterIds = clusters.map((each) => each.id).sort(naturalOrder);
  const cluster = el(
    "select",
    { required: true },
    clusterIds.map((id) => forms.option([id, id])),
  );
  const [label, seats] = [forms.textInput(vehicle?.label), forms.numberInput(vehicle?.seats ?? 4)];
  const features = forms.textInput(wordList(vehicle?.features ?? []));
  const [kwh, perKm, kw] = ["battery_kwh", "kwh_per_km", "charge_kw"].map((figure) =>
    forms.optionalNumber(vehicle?.[figure]),
  );
  cluster.value = vehicle?.cluster_id ?? state.selection.clusterId ?? cluster.value;

  function act() {
    const id = name.value.trim();
    if (!vehicle && fleet.vehicles.some((each) => each.vehicle_id === id)) {
      throw new Error("There is a vehicle with that name already.");
    }
    const fields = {
      cluster_id: cluster.value,
      seats: seats.valueAsNumber,
      features: forms.wordsIn(features),
      label: forms.textIn(label),
      battery_kwh: forms.numberIn(kwh),
      kwh_per_km: forms.numberIn(perKm),
      charge_kw: forms.numberIn(kw),
    };
    const save = (dry_run) =>
      vehicle
        ? patch("admin/vehicles/{id}", { id, body: fields, dry_run })
        : post("admin/vehicles", { body: [{ vehicle_id: id, ...fields }], dry_run });
    const success = (answer) => `Vehicle ${id} is saved.${planAgain(answer)}`;
    return withPreview(save, {
      question: `Change vehicle ${id}?`,
      yes: "Change it anyway",
      success,
    });
  }

  formDialog(
    { title: vehicle ? "Change this vehicle" : "Add a vehicle", submit: "Save", act },
    !fleet.registered && fleet.vehicles.length > 0 && note("offer", SWITCH_OVER),
    !clusterIds.length &&
      note(
        "warn",
        "A vehicle belongs to a cluster, so start one on a household's page, or make a plan.",
      ),
    fieldRow(field("Name", name), field("Label or plate", label)),
    fieldRow(field("Cluster", cluster), field("Seats", seats)),
    field("Features", features, "Such as wheelchair or child seat, with commas between."),
    forms.disclosure(
      "Battery",
      field("Usable energy (kWh)", kwh, "What is left empty follows the scheme's settings."),
      fieldRow(field("Uses (kWh a km)", perKm), field("Charges at (kW)", kw)),
    ),
  );
}

export const sellVehicle = (fleet, { vehicle_id: id }) =>
  withPreview((dry_run) => remove("admin/vehicles/{id}", { id, dry_run }), {
    question: `Sell vehicle ${id}?`,
    detail: `It leaves the scheme for good. ${fleet.registered ? "" : SWITCH_OVER}`,
    yes: "Sell it",
    success: (answer) => `Vehicle ${id} is sold.${planAgain(answer)}`,
  });
