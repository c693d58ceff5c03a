// The chargers, and adding, changing and removing them.

import { get, getAll, patch, post, remove } from "../core/api.js";
import { action, formDialog, itemActions } from "../core/dialog.js";
import { badge, el, facts, itemHead, longList, note, refill } from "../core/dom.js";
import { withPreview } from "../core/effects.js";
import { whileOpen } from "../core/feed.js";
import * as forms from "../core/forms.js";
import { state } from "../core/state.js";
import { count, naturalOrder, number } from "../core/words.js";
import { placeField } from "../places/field.js";
import { placeLabel } from "../places/names.js";

const { field, fieldRow, named } = forms;

const ASSUMED = "With no chargers, each cluster is taken to have enough plugs at its base.";
const SWITCH_OVER = "From now on, vehicles with a battery charge only at the chargers listed here.";

export function chargersPanel() {
  let registered = true;
  const [list, advice] = [longList(item), el("div")];
  const add = action("Add a charger", () => editCharger(registered));
  whileOpen("Vehicles", ["chargers."], async () => {
    ({ registered } = await get("admin/chargers", { limit: 1 }));
    const chargers = state.chargers.toSorted((a, b) => naturalOrder(a.charger_id, b.charger_id));
    list.show(chargers, "There are no chargers.");
    refill(advice, !registered && note("offer", ASSUMED));
  });

  /** @param {Api["ChargerOut"]} charger */
  function item(charger) {
    const { charger_id: id, out_of_order: isOut } = charger;
    return el(
      "li.item",
      {},
      itemHead(el("strong", {}, id), isOut && badge("Out of order", "bad")),
      el("p", {}, placeLabel(charger)),
      facts(
        `${count(charger.plugs, "plug")} of ${number(charger.kw)} kW`,
        charger.cluster_id ? `Cluster ${charger.cluster_id}` : "Shared by all",
      ),
      itemActions(id, {
        [isOut ? "Working again" : "Out of order"]: () => setOutOfOrder(id, !isOut),
        Change: () => editCharger(registered, charger),
        Remove: () => removeCharger(id),
      }),
    );
  }

  return el("section.stack", {}, itemHead(el("h2", {}, "Chargers"), add), advice, list.element);
}

const setOutOfOrder = (id, out_of_order) =>
  withPreview((how) => patch("admin/chargers/{id}", { id, body: { out_of_order }, ...how }), {
    question: `Mark charger ${id} as ${out_of_order ? "out of order" : "working"}?`,
    yes: "Mark it anyway",
    success: () => `Charger ${id} is ${out_of_order ? "out of order" : "working again"}.`,
  });

const removeCharger = (id) =>
  withPreview((how) => remove("admin/chargers/{id}", { id, ...how }), {
    question: `Remove charger ${id}?`,
    detail: "No vehicle will charge there any more.",
    yes: "Remove it",
    success: () => `Charger ${id} is removed.`,
  });

/** With no `charger` it adds one. */
async function editCharger(registered, charger) {
  const { clusters } = await get("admin/clusters");
  const name = forms.textInput(charger?.charger_id, { required: true, readonly: Boolean(charger) });
  const place = placeField("Place", { value: charger && { lat: charger.lat, lon: charger.lon } });
  const kw = forms.numberInput(charger?.kw ?? 11, { min: 0.1, step: "any" });
  const plugs = forms.numberInput(charger?.plugs ?? 1);
  const ids = clusters.map((each) => each.id).sort(naturalOrder);
  const choices = [["", "Shared by all"], ...ids.map((id) => [id, `Cluster ${id}`])];
  const cluster = el("select", {}, choices.map(forms.option));
  cluster.value = charger?.cluster_id ?? "";

  const read = () => ({
    ...place.read(),
    kw: Number(kw.value),
    plugs: Number(plugs.value),
    cluster_id: cluster.value || null,
  });
  const before = read();

  async function act() {
    const id = name.value.trim();
    const current = (await getAll("admin/chargers", "chargers")).find((it) => it.charger_id === id);
    if (current && !charger) throw new Error("There is a charger with that name already.");
    // A row replaces the whole charger, so the edits are laid over the charger as it is now.
    const { out_of_order: _, ...stored } = current ?? charger ?? {};
    const body = [
      { ...stored, charger_id: id, ...(charger ? forms.edited(before, read()) : read()) },
    ];
    return withPreview((how) => post("admin/chargers", { body, ...how }), {
      question: `Save charger ${id}?`,
      yes: "Save it anyway",
      success: () => `Charger ${id} is saved.`,
    });
  }

  formDialog(
    { title: charger ? "Change this charger" : "Add a charger", submit: "Save", act },
    !registered && note("offer", SWITCH_OVER),
    fieldRow(field("Name", named("charger_id", name)), field("For", cluster)),
    place.element,
    fieldRow(field("Power of a plug (kW)", named("kw", kw)), field("Plugs", named("plugs", plugs))),
  );
}
