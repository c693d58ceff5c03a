// People: inviting them, approving outsiders, ending sessions, erasing, and the audit trail.

import { get, getAll, patch, post, remove } from "../core/api.js";
import { action, ask, done, formDialog, itemActions, openDialog } from "../core/dialog.js";
import { badge, el, empty, facts, itemHead, longList, section } from "../core/dom.js";
import { whileOpen } from "../core/feed.js";
import * as forms from "../core/forms.js";
import { showLink } from "../core/handover.js";
import { state } from "../core/state.js";
import { sessionItem } from "../people/sessions.js";
import { actItem } from "./audit_trail.js";
import { householdField } from "./household_form.js";

const ROLES = { household: "Member", renter: "Renter", treasurer: "Treasurer", admin: "Operator" };
const ACTS_SHOWN = 200;

export function peoplePanel() {
  const [list, trail] = [longList(personItem), longList(actItem)];
  const search = forms.searchBox("Name, address or household", draw);
  let people = [];

  function draw() {
    const shown = people.filter((it) =>
      forms.matches(search, [it.name, it.email, it.household_id]),
    );
    shown.sort((a, b) => a.approved - b.approved || a.name.localeCompare(b.name));
    list.show(shown, people.length ? "Nobody matches." : "Nobody has been invited yet.");
  }

  whileOpen("People", [], async () => {
    people = await getAll("admin/people", "people");
    state.set({ people });
    draw();
    const { entries } = await get("admin/audit", { newest_first: true, limit: ACTS_SHOWN });
    trail.show(entries, "Nothing has been changed yet.");
  });
  const invite = action("Invite a person", () => invitePerson(), { class: "primary" });
  return el(
    "div.sections.columns",
    {},
    section("People", invite, search, list.element),
    section("Audit trail", forms.disclosure("The latest changes", trail.element)),
  );
}

/** @param {Api["PersonOut"]} person */
function personItem(person) {
  const { id, name, approved, household_id: householdId, renter_id: renterId } = person;
  const invite = async () => showInvitation(await post("admin/people/{id}/invitations", { id }));
  return el(
    "li.item",
    {},
    itemHead(
      el("strong", {}, name),
      approved ? badge(ROLES[person.role]) : badge("Applied", "warn"),
    ),
    facts(person.email, householdId && `Household ${householdId}`),
    itemActions(
      id,
      approved
        ? {
            "Invite again": invite,
            Change: () => changePerson(person),
            Sessions: () => showSessions(person),
            Remove: () => removePerson(person),
            Erase: renterId && (() => erase("renter", renterId, name)),
          }
        : { Approve: invite, "Turn down": () => removePerson(person) },
      ["Approve"],
    ),
  );
}

/** @param {Api["InvitedPerson"]} person */
function showInvitation({ name, email, mailed, invitation_url: url }) {
  const how = mailed ? `A link like it is being mailed to ${email}.` : "Hand it over yourself.";
  return showLink(`Invitation for ${name}`, url, `It signs them in once, within 7 days. ${how}`);
}

export async function invitePerson(householdId) {
  const [name, email] = [
    forms.named("name", forms.textInput("", { required: true })),
    forms.emailInput(),
  ];
  const household = await householdField(householdId);
  const role = forms.select(ROLES, {
    oninput: () => (household.disabled = role.value !== "household"),
  });
  async function act() {
    const household_id = household.disabled ? null : household.value;
    const body = { name: name.value.trim(), email: email.value, role: role.value, household_id };
    await showInvitation(await post("admin/people", { body }));
  }
  formDialog(
    { title: "Invite a person", submit: "Invite", act },
    forms.field("Name", name),
    forms.field("Mail address", email),
    forms.field("Role", role, "A treasurer sees everything and handles money, but books nothing."),
    forms.field("Household", household),
  );
}

/** @param {Api["PersonOut"]} person */
function changePerson(person) {
  const name = forms.named("name", forms.textInput(person.name, { required: true }));
  const email = forms.emailInput(person.email);
  const read = () => ({ name: String(name.value.trim()), email: String(email.value) });
  const before = read();
  async function act() {
    const body = forms.edited(before, read());
    done(`${(await patch("admin/people/{id}", { id: person.id, body })).name} is saved.`);
  }
  formDialog(
    { title: "Change this person", submit: "Save", act },
    forms.field("Name", name),
    forms.field("Mail address", email),
  );
}

async function showSessions({ id, name }) {
  const { sessions } = await get("admin/people/{id}/sessions", { id });
  openDialog(
    `Where ${name} is signed in`,
    sessions.length ? el("ul.list", {}, sessions.map(sessionItem)) : empty("Nowhere."),
  );
}

async function removePerson({ id, name }) {
  const detail = "They can no longer sign in, and get no notices. Trips and rentals stay.";
  if (!(await ask({ question: `Remove ${name}?`, detail, yes: "Remove" }))) return;
  await remove("admin/people/{id}", { id });
  done(`${name} is removed.`);
}

/** Resolves to whether the household or renter was erased. */
export async function erase(role, id, name) {
  const detail =
    "What is booked is cancelled. Names, addresses, places and trips are erased everywhere, and only the sums of money stay. This cannot be undone.";
  if (!(await ask({ question: `Erase ${name} for good?`, detail, yes: "Erase" }))) return false;
  await (role === "renter"
    ? post("admin/renters/{id}/erase", { id })
    : post("admin/households/{id}/erase", { id }));
  done("Erased. Past statements and rentals no longer say who it was.");
  return true;
}
