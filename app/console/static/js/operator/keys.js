// Keys and calendar links: giving them out, and revoking them.

import { getAll, remove } from "../core/api.js";
import { moment } from "../core/clock.js";
import { action, ask, done, formDialog } from "../core/dialog.js";
import { el, facts, hint, itemHead, longList, section } from "../core/dom.js";
import { whileOpen } from "../core/feed.js";
import {
  checkbox,
  field,
  matches,
  named,
  searchBox,
  select,
  textIn,
  textInput,
  tickField,
} from "../core/forms.js";
import { handOverKey, revokeCalendar } from "../core/handover.js";
import { renterName, vehicleName } from "../core/names.js";
import { state } from "../core/state.js";

const OWNERS = { renter: "Renter", household: "Household", vehicle: "Vehicle" };
const ROLES = { ...OWNERS, treasurer: "Treasurer", admin: "Operator" };

function ownerOf(item) {
  const role = Object.keys(ROLES).find((each) => item[`${each}_id`]);
  const nameOf = { renter: renterName, vehicle: vehicleName }[role] ?? String;
  return role ? `${ROLES[role]} ${nameOf(item[`${role}_id`])}` : ROLES[item.role];
}

export function keysPanel() {
  const row = (revoke) => (item) =>
    el(
      "li.item",
      {},
      itemHead(
        el(
          "div",
          {},
          el("strong", {}, ownerOf(item)),
          facts(item.label, item.created_at && `Given ${moment(item.created_at)}`),
        ),
        action("Revoke", () => revoke(item), { class: "small", subject: item.id }),
      ),
    );
  const [keyList, linkList] = [longList(row(revokeKey)), longList(row(revokeCalendar))];
  const search = searchBox("Owner or label", draw);
  let [keys, links] = [[], []];

  function draw() {
    const isShown = (it) =>
      !it.revoked_at && !it.revoked && matches(search, [ownerOf(it), it.label]);
    keyList.show(keys.filter(isShown), "No keys.");
    linkList.show(links.filter(isShown), "No calendar links.");
  }

  whileOpen("Keys", [], async () => {
    [keys, links] = await Promise.all([
      getAll("admin/keys", "keys"),
      getAll("calendar-links", "links"),
    ]);
    draw();
  });
  return el(
    "div.sections.columns",
    {},
    section("Keys", action("Give a key", giveKey, { class: "primary" }), search, keyList.element),
    section(
      "Calendar links",
      hint("Make one on a household's or a vehicle's page."),
      linkList.element,
    ),
  );
}

function giveKey() {
  const role = select(ROLES, { oninput: () => (subject.disabled = !OWNERS[role.value]) });
  const [subject, label] = [textInput("", { required: true, pattern: ".*\\S.*" }), textInput()];
  function act() {
    const byPlate =
      role.value === "vehicle" &&
      state.schedule.vehicles.find((it) => it.label === textIn(subject));
    const owner = subject.disabled
      ? {}
      : { [`${role.value}_id`]: byPlate ? byPlate.id : textIn(subject) };
    const whom = subject.disabled ? `the ${ROLES[role.value].toLowerCase()}` : textIn(subject);
    return handOverKey({ role: role.value, ...owner, label: textIn(label) }, whom);
  }
  formDialog(
    { title: "Give a key", submit: "Make the key", act },
    field("For", role),
    field(
      "Name",
      named("household_id renter_id vehicle_id", subject),
      "A household's or vehicle's name, or any name for a renter. Keys with one name share their rentals.",
    ),
    field("Label", named("label", label), "A note for yourself, such as which phone it is on."),
  );
}

async function revokeKey(key) {
  const keep = checkbox(false);
  const detail = [
    el("p", {}, `${ownerOf(key)} is signed out wherever this key is used. Trips and rentals stay.`),
    tickField("Keep the calendar links that it made", keep),
  ];
  if (!(await ask({ question: "Revoke this key?", detail, yes: "Revoke it", no: "Keep it" })))
    return;
  await remove("admin/keys/{id}", { id: key.id, keep_links: keep.checked });
  done("The key is revoked.");
}
