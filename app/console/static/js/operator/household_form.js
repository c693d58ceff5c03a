// Adding a household, changing one, and choosing one in a form.

import { getAll, post } from "../core/api.js";
import { ask, done, formDialog } from "../core/dialog.js";
import { el } from "../core/dom.js";
import * as forms from "../core/forms.js";
import { state } from "../core/state.js";
import { naturalOrder } from "../core/words.js";
import { placeField } from "../places/field.js";
import { metresBetween } from "../places/names.js";

// The service takes a change of up to this for a correction, which keeps the cluster.
const CORRECTION_M = 100;

const readHomes = () => getAll("admin/households", "households");

export async function householdField(chosenId = null) {
  const ids = (await readHomes()).map((each) => each.household_id).sort(naturalOrder);
  const control = el(
    "select",
    { required: true },
    ids.map((id) => forms.option([id, id])),
  );
  if (chosenId) control.value = chosenId;
  return forms.named("household_id", control);
}

/**
 * A row replaces the whole household, so the changes are laid over the household as it is now.
 * @param {Partial<Api["HouseholdOut"]>} changes
 */
export async function saveHousehold(id, changes, isNew = false) {
  const home = (await readHomes()).find((each) => each.household_id === id);
  if (isNew && home) throw new Error("There is a household with that name already.");
  if (!isNew && !home) throw new Error("That household has been removed.");
  // A row's cluster counts as given, so naming one that a plan formed would fix it there.
  const row = { ...home, household_id: String(id), cluster_id: home?.given_cluster_id, ...changes };
  return post("admin/households", { body: [row] });
}

/**
 * With no `home` it adds a household.
 * @param {Api["HouseholdOut"]} [home]
 */
export function editHousehold(home) {
  const name = forms.textInput(home?.household_id, { required: true, readonly: Boolean(home) });
  const where = placeField("Home", { value: home });
  const members = forms.numberInput(home?.members, { required: false });
  const read = () => ({ ...where.read(), members: forms.numberIn(members) });
  const before = home && read();
  async function act() {
    const id = home?.household_id ?? name.value.trim();
    const hasMoved = home && metresBetween(home, where.read()) > CORRECTION_M;
    if (hasMoved && home.cluster_id && !home.given_cluster_id) {
      const detail = `It then leaves cluster ${home.cluster_id}, and has no vehicle until it is in another.`;
      if (!(await ask({ question: "Has it moved house?", detail, yes: "It has moved" })))
        return null;
    }
    const { changed } = await saveHousehold(
      id,
      home ? forms.edited(before, read()) : read(),
      !home,
    );
    if (state.tab === "Households") state.set({ householdId: id });
    return done(changed ? `Household ${id} is saved.` : "Nothing was changed.");
  }
  formDialog(
    { title: home ? "Change this household" : "Add a household", submit: "Save", act },
    forms.field("Name", forms.named("household_id", name), "It cannot be changed later."),
    where.element,
    forms.field("People", forms.named("members", members)),
  );
}
