// The terms of being in a cluster: joining, leaving, and fair use.

import { get, post, put, remove } from "../core/api.js";
import { dayName, dayOf, now } from "../core/clock.js";
import { action, ask, done, formDialog } from "../core/dialog.js";
import { el, hint, itemHead, refill, section } from "../core/dom.js";
import { withPreview } from "../core/effects.js";
import { whileOpen } from "../core/feed.js";
import * as forms from "../core/forms.js";
import { toMajor, toMinor } from "../core/money.js";
import { plainly, plainWords } from "../core/problems.js";
import { state } from "../core/state.js";
import { count } from "../core/words.js";

const HOUR_S = 3600;

export function dayField() {
  const day = forms.named("on", forms.dateInput(dayOf(now())));
  day.min = day.value;
  return day;
}

/** The first cluster is the one that it joins, and any other is one that it leaves. */
const isWorthAsking = (fleet, at) => at > 0 || fleet.fleet_before !== fleet.fleet_after;

function fleetWords({ cluster_id: id, fleet_before: before, fleet_after: after }, at) {
  const size = count(Math.abs(after - before), "vehicle");
  const change = after > before ? `gains ${size}` : `retires ${size}`;
  const fleet = after === before ? `keeps its ${count(after, "vehicle")}` : change;
  return `It ${at ? "leaves" : "joins"} cluster ${id}, which ${fleet}.`;
}

/** Resolves to the answer, or to null if the operator goes back. */
export async function join(household_id, id, on) {
  const attempt = (override_size) =>
    withPreview(
      (how) =>
        post("admin/clusters/{id}/households", {
          id,
          body: { household_id, on, override_size },
          ...how,
        }),
      {
        question: `Put ${household_id} in cluster ${id}?`,
        detail: ({ fleets }) => fleets.some(isWorthAsking) && fleets.map(fleetWords).join(" "),
        yes: "Put it there",
        success: ({ change_id: isLater, cluster_id: clusterId }) =>
          isLater
            ? `Household ${household_id} joins cluster ${clusterId} on ${dayName(on)}.`
            : `Household ${household_id} is in cluster ${clusterId}.`,
      },
    );
  try {
    return await attempt(false);
  } catch (error) {
    if (error.code !== "cluster_full") throw error;
    const detail = plainWords(error);
    const isOverridden = await ask({ question: "Go over the limit?", detail, yes: "Go over it" });
    return isOverridden ? attempt(true) : null;
  }
}

export function letLeave(id) {
  const day = dayField();
  async function act() {
    const leave = (dry_run) =>
      post("admin/households/{id}/leave", { id, body: { on: day.value }, dry_run });
    const would = await leave(true);
    const detail = `Its ${count(would.trips_removed, "trip")} and ${count(would.reservations_cancelled, "reservation")} end, and so do its keys and its people's access. Paid rentals stand. This cannot be undone.`;
    const question = `Remove household ${id}?`;
    if (!(await ask({ question, detail, yes: "Remove it", no: "Keep it" }))) return null;
    if ((await leave(false)).change_id)
      return done(`Household ${id} leaves on ${dayName(day.value)}.`);
    state.set({ householdId: null });
    return done(`Household ${id} is removed, and its rides are free.`);
  }
  formDialog({ title: "Leaving the scheme", submit: "Go on", act }, forms.field("From", day));
}

/** The households that are to join or leave on a later day. */
export function changesSection() {
  const element = el("div");
  /** @param {Api["MembershipChangeOut"]} change */
  function item({ id, household_id: who, cluster_id: clusterId, on, error }) {
    async function callOff() {
      await remove("admin/membership-changes/{id}", { id });
      done("It is called off.");
    }
    const words = `${who} ${clusterId ? `joins cluster ${clusterId}` : "leaves"} on ${dayName(on)}`;
    return el(
      "li.item",
      {},
      itemHead(el("span", {}, words), action("Call off", callOff, { class: "small", subject: id })),
      error &&
        el(
          "p.advice",
          {},
          `It was refused. ${plainly(error).replace(/ \(COFLEET_\w+\)|, with `\w+`/g, "")}`,
        ),
    );
  }
  whileOpen("Households", ["household"], async () => {
    const { changes } = await get("admin/membership-changes");
    refill(element, changes.length > 0 && section("To come", el("ul.list", {}, changes.map(item))));
  });
  return element;
}

export async function editFairUse(id) {
  const rules = await get("clusters/{id}/fair-use", { id });
  const { currency } = state.tariff;
  const money = [(it) => toMajor(it, currency), (it) => toMinor(it, currency)];
  const per = (unit) => [(it) => it / unit, (it) => Math.round(it * unit)];
  /** @type {[string, string, Function[]][]} Each has the way to its field's unit, and back. */
  const members = [
    ["max_vehicles", "Vehicles at one time", per(1)],
    ["max_reserved_s", "Hours reserved ahead", per(HOUR_S)],
    ["cancellation_notice_s", "Hours of notice to cancel", per(HOUR_S)],
    ["cancellation_fee_minor", "Fee for less notice", money],
    ["late_grace_s", "Minutes of grace on return", per(60)],
    ["late_per_hour_minor", "Fee for each hour late", money],
  ];
  const inputs = members.map(([name, , [shown]]) =>
    forms.numberInput(rules[name] === null ? null : shown(rules[name]), {
      min: 0,
      step: "any",
      required: !name.startsWith("max_"),
    }),
  );
  /** @returns {Api["FairUseBody"]} */
  const read = () =>
    Object.fromEntries(
      members.map(([name, , [, stored]], at) => [
        name,
        inputs[at].value === "" ? null : stored(inputs[at].valueAsNumber),
      ]),
    );
  const before = read();
  async function act() {
    const body = {
      ...(await get("clusters/{id}/fair-use", { id })),
      ...forms.edited(before, read()),
    };
    await put("admin/clusters/{id}/fair-use", { id, body });
    done(`The rules of cluster ${id} are saved.`);
  }
  formDialog(
    { title: "Fair use", submit: "Save", act },
    hint("What one household may reserve of this cluster's vehicles. An empty limit is none."),
    members.map(([name, label], at) => forms.field(label, forms.named(name, inputs[at]))),
  );
}
