// A household's saved places.

import { put, remove } from "../core/api.js";
import { action, ask, done, formDialog } from "../core/dialog.js";
import { el, hint, itemHead, section } from "../core/dom.js";
import { field, named, textInput } from "../core/forms.js";
import { placeField } from "../places/field.js";
import { nameOf, placeLabel, savedName } from "../places/names.js";

/** @param {Household} household */
export function placesSection(household) {
  const forget = async ({ name }) => {
    await remove("households/{id}/places/{name}", { id: household.id, name });
    done(`${name} is no longer saved. Trips that go there stay.`);
  };
  const item = (place, index) =>
    el(
      "li.item",
      {},
      itemHead(
        el("div", {}, el("strong", {}, savedName(place)), hint(placeLabel(place, []))),
        index > 0 && action("Remove", () => forget(place), { class: "small", subject: place.name }),
      ),
    );
  return section(
    "Saved places",
    el("ul.list", {}, household.places.map(item)),
    action("Save a place", () => savePlace(household)),
  );
}

/** @param {Household} household */
function savePlace(household) {
  const name = named(
    "name",
    textInput("", { required: true, maxlength: 60, pattern: ".*\\S.*", placeholder: "School" }),
  );
  const where = placeField("Where", { saved: household.places });
  async function act() {
    const old = household.places.find(
      (it) => it.name.toLowerCase() === name.value.trim().toLowerCase(),
    );
    if (old === household.places[0]) throw new Error("Only the operator can change your home.");
    const detail =
      old && `It is now ${await nameOf(old, [])}. Trips that go there stay as they are.`;
    if (old && !(await ask({ question: `Replace ${old.name}?`, detail, yes: "Replace it" })))
      return null;
    const saved = await put("households/{id}/places/{name}", {
      id: household.id,
      name: name.value.trim(),
      body: where.read(),
    });
    return done(`${saved.name} is saved.`);
  }
  formDialog({ title: "Save a place", submit: "Save it", act }, field("Name", name), where.element);
}
