// The operator's first view: what is wrong or waiting, the most urgent first.

import { get } from "../core/api.js";
import { dayOf, moment, now } from "../core/clock.js";
import { itemActions } from "../core/dialog.js";
import * as dom from "../core/dom.js";
import { inBackground } from "../core/feed.js";
import { vehicleName } from "../core/names.js";
import { plainly } from "../core/problems.js";
import { state } from "../core/state.js";
import { learnTrips, tripLabel } from "../core/trip_labels.js";
import { capitalised, count, naturalOrder, number } from "../core/words.js";
import { rentalCard } from "../rentals/card.js";
import { reveal, revealRental } from "../schedule/selection.js";
import { setUpSection } from "./setting_up.js";

const { actions, badge, button, el, hint, itemHead, listLink, note } = dom;

const SHOWN_AT_FIRST = 4;

export async function readAttention() {
  const [attention, { webhooks }] = await Promise.all([
    get("admin/attention"),
    get("admin/webhooks"),
  ]);
  await learnTrips(attention.trips_at_risk);
  state.set({ attention: { ...attention, webhooks } });
}

const go = (tab, more) => () => state.set({ tab, ...more });
const link = (key, open, words) =>
  listLink(key, open, el("strong", {}, key), el("span.hint", {}, words));
const toVehicle = (id, words) => link(vehicleName(id), go("Vehicles", { vehicleId: id }), words);
const toCluster = (id, words) => link(id, go("Clusters", { selection: { clusterId: id } }), words);
/** @param {Api["RentalOut"]} rental */
const rentalItem = (rental) => rentalCard(rental, (each) => inBackground(revealRental(each)));

function tripItem({ trip_id: id, household_id: householdId, vehicle_id: vehicleId, pickup }) {
  return el(
    "li.item",
    {},
    itemHead(tripLabel(id), badge(vehicleName(vehicleId))),
    itemActions(id, {
      Show: () => reveal(dayOf(pickup), (each) => each.tripIds?.includes(id)),
      Household: go("Households", { householdId }),
    }),
  );
}

const unplannedItem = ({ trip_id: id, cluster_id: clusterId, reason }) =>
  el(
    "li.item",
    {},
    tripLabel(id),
    el("p.advice", {}, `${capitalised(plainly(reason))}.`),
    itemActions(id, { [`Cluster ${clusterId}`]: go("Clusters", { selection: { clusterId } }) }),
  );

function webhookTrouble({ disabled, failing_since: since, failed }) {
  if (disabled) return "Disabled";
  return since ? `Failing since ${moment(since)}` : `${number(failed)} failed`;
}

/** Each is a heading, a tone, its items, and how to draw one. */
function groups({ attention, schedule: { clusters }, positions }) {
  const out = attention.withdrawals.filter((each) => Date.parse(each.start) <= now());
  const isShort = (it) => it.advised_fleet_size > it.fleet_size;
  const unplanned = clusters.flatMap((each) => each.unplanned);
  return [
    ["Trips at risk", "bad", attention.trips_at_risk, tripItem],
    ["Rentals at risk", "bad", attention.rentals_at_risk, rentalItem],
    ["Renters stranded by a breakdown", "bad", attention.rentals_interrupted ?? [], rentalItem],
    ["Overdue rentals", "bad", attention.rentals_overdue, rentalItem],
    [
      "Vehicles out of service",
      "warn",
      out,
      (it) => toVehicle(it.vehicle_id, `Until ${moment(it.end)}`),
    ],
    [
      "Silent vehicles",
      "warn",
      positions.filter((each) => each.silent && !each.broken_down),
      (it) => toVehicle(it.vehicle_id, `Last heard ${moment(it.at)}`),
    ],
    ["Unplanned trips", "warn", unplanned, unplannedItem],
    [
      "Clusters short of vehicles",
      "warn",
      clusters.filter(isShort),
      (it) => toCluster(it.id, `Has ${it.fleet_size}, and needs ${it.advised_fleet_size}`),
    ],
    [
      "Clusters with no vehicle",
      "warn",
      clusters.filter((it) => it.base && it.households.length && !it.fleet_size && !isShort(it)),
      (it) => toCluster(it.id, "Its households can add no trip until it has one"),
    ],
    ["Rentals that were lost", "warn", attention.rentals_displaced, rentalItem],
    [
      "Failing webhooks",
      "warn",
      attention.webhooks.filter((each) => each.failed || each.disabled || each.failing_since),
      (it) => link(it.url, go("Webhooks"), webhookTrouble(it)),
    ],
  ].filter(([, , items]) => items.length);
}

function chores({ attention, schedule: { clusters }, streets }, previewPlan) {
  const stale = clusters.some((each) => each.base)
    ? clusters.filter((each) => each.stale).length
    : 0;
  const preview = button("Preview a plan", () => previewPlan());
  const chore = (tone, words, ...buttons) =>
    note(tone, el("p", {}, words), buttons.length > 0 && actions(buttons));
  const { mail_delayed: mail, addresses_refused: refused, applications } = attention;
  return [
    mail &&
      chore(
        "bad",
        `Mail has been waiting since ${moment(mail.since)}, as ${mail.error}. It is tried every minute.`,
      ),
    refused &&
      chore("warn", `Mail to ${refused.join(", ")} was refused.`, button("People", go("People"))),
    applications &&
      chore(
        "offer",
        `${count(applications, "application")} to rent.`,
        button("Decide", go("People")),
      ),
    attention.membership_changes_refused &&
      chore(
        "warn",
        "A household could not join or leave on its day.",
        button("See why", go("Households", { householdId: null })),
      ),
    stale > 0 && chore("warn", `${count(stale, "cluster")} to plan.`, preview),
    streets.status === "failed" &&
      chore("warn", "The street map could not be read. The service's log says why."),
  ].filter(Boolean);
}

/** Some never need a cluster, as they only rent. So they are listed, and raise no alarm. */
function newcomersPart(list, homes) {
  const ids = homes.flatMap((each) => (each.cluster_id ? [] : each.household_id));
  return (
    ids.length > 0 &&
    el(
      "section.stack",
      {},
      itemHead(el("h3", {}, "Households with no cluster"), badge(number(ids.length))),
      hint("They can rent, but no vehicle serves their trips. Open one to find it a cluster."),
      list.show(ids.sort(naturalOrder)),
    )
  );
}

export function attentionPanel(previewPlan) {
  const opener = (id) => button(id, go("Households", { householdId: id }), { class: "small" });
  const newcomers = dom.longList(opener, actions);
  const element = el("div.sections");
  const expanded = new Set();
  let silentIds;

  function group([heading, tone, items, draw]) {
    const isCut = items.length > SHOWN_AT_FIRST && !expanded.has(heading);
    const more = () => expanded.add(heading) && redraw();
    return el(
      "section.stack",
      {},
      itemHead(el("h3", {}, heading), badge(number(items.length), tone)),
      dom.longList(draw).show(isCut ? items.slice(0, SHOWN_AT_FIRST) : items),
      isCut && button("Show all", more, { class: "link", "data-key": heading }),
    );
  }

  function redraw() {
    const heading = el("h2", {}, "Needs attention");
    if (!state.attention || !state.schedule || !state.news) {
      return dom.refill(element, heading, hint("Reading the schedule…"));
    }
    const [found, toDo] = [groups(state), chores(state, previewPlan)];
    const allClear = note(
      "good",
      el("h3", {}, "Nothing is wrong"),
      "Every planned trip and rental has its vehicle.",
    );
    const [setUp, isPlanned] = [
      setUpSection(previewPlan),
      state.schedule.clusters.some((it) => it.base),
    ];
    state.set({ tabCounts: { Attention: found.length + toDo.length + Number(Boolean(setUp)) } });
    if (setUp && !isPlanned) return dom.refill(element, setUp, found.map(group), toDo);
    return dom.refill(
      element,
      heading,
      found.map(group),
      toDo,
      !found.length && !toDo.length && allClear,
      setUp,
      newcomersPart(newcomers, state.homes),
    );
  }

  state.watch(["news", "schedule", "people", "streets"], redraw);
  state.watch(["positions"], ({ positions }) => {
    const ids = positions.flatMap((each) => (each.silent ? each.vehicle_id : [])).join();
    if (ids !== silentIds) redraw();
    silentIds = ids;
  });
  return element;
}
