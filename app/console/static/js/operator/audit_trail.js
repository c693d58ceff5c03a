// An entry of the audit trail, in words.

import { moment } from "../core/clock.js";
import { el, facts } from "../core/dom.js";
import { renterName, vehicleName } from "../core/names.js";

const ROLES = { admin: "The operator", treasurer: "The treasurer", guest: "A visitor" };
const VERBS = { POST: "Added", PUT: "Set", PATCH: "Changed", DELETE: "Removed" };
// By the last word of the route, where a verb and that word would not say it.
const DEEDS = {
  "POST households": "Saved households",
  "POST vehicles": "Saved vehicles",
  "POST chargers": "Saved chargers",
  "POST plans": "Asked for a plan or its preview",
  "POST rentals": "Booked a rental",
  "POST batch": "Booked rentals",
  "DELETE rentals": "Cancelled a rental",
  "POST confirm": "Confirmed a rental",
  "POST pickup": "Picked up a vehicle",
  "POST return": "Returned a vehicle",
  "POST delay": "Reported a late return",
  "POST rides": "Asked for a ride",
  "POST adopt": "Registered the planner's vehicles",
  "POST breakdowns": "Reported a breakdown",
  "POST leave": "Let a household leave",
  "POST erase": "Erased personal data",
  "POST secret": "Made a new secret for a webhook",
  "POST redeliver": "Sent an event again",
  "POST sessions": "Signed in",
  "POST sign-in": "Asked to sign in",
  "DELETE current": "Signed out",
  "POST waiting-list": "Joined the waiting list",
  "DELETE waiting-list": "Left the waiting list",
  "PUT timezone": "Set the time zone",
  "PUT tariff": "Set the prices",
  "PUT issuer": "Set the invoices' details",
};

/** @param {Api["AuditEntry"]} act */
export function actItem({ at, name, subject, role, action, path }) {
  const [method, route] = action.split(" ");
  const noun = route.split("/").findLast((each) => !each.startsWith("{"));
  const deed = DEEDS[`${method} ${noun}`] ?? `${VERBS[method]} ${noun.replaceAll("-", " ")}`;
  const [, kind, id] =
    /\/(households|vehicles|clusters)\/([^/]+)/.exec(route.includes("{") ? path : "") ?? [];
  const whose = kind && `${kind.slice(0, -1)} ${kind === "vehicles" ? vehicleName(id) : id}`;
  const who = ROLES[role] ?? renterName(role === "household" ? `household:${subject}` : subject);
  // The request itself is there for whoever has to trace it.
  const item = el("li.item", {}, el("strong", {}, name ?? who), facts(moment(at), deed, whose));
  return Object.assign(item, { title: `${method} ${path}` });
}
