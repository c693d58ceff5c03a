// Statements: the whole scheme's, and one cluster's with each household's share.

import { download, get, open } from "./core/api.js";
import { dayOf, moment, now, span } from "./core/clock.js";
import { action } from "./core/dialog.js";
import { actions, badge, button, el, empty, hint, itemHead, refill, table } from "./core/dom.js";
import { longTable, section } from "./core/dom.js";
import { keyedDisclosure } from "./core/forms.js";
import { amount } from "./core/money.js";
import { householdName, vehicleName } from "./core/names.js";
import { periodPicker } from "./core/period.js";
import { problemNote } from "./core/problems.js";
import { runsScheme, state } from "./core/state.js";
import { capitalised, count, duration, naturalOrder, number, wordList } from "./core/words.js";

const AMOUNTS = ["income_minor", "cost_minor", "net_minor"];

/** It shows the member's own cluster, or for an operator the scheme and any cluster chosen in it. */
export function statementSection() {
  const days = periodPicker(read);
  const body = el("div.stack");
  const isAdmin = runsScheme();
  let chosenId = null;
  let version = 0;

  async function read() {
    const period = days.read();
    if (!period) return;
    const [asked, clusterId] = [++version, isAdmin ? chosenId : state.me.cluster_id];
    if (!isAdmin && !clusterId) return refill(body, empty("You are not in a cluster yet."));
    const save = (rows) => async () => {
      const response = await (clusterId
        ? open("clusters/{id}/statement.csv", { id: clusterId, ...period, rows })
        : open("admin/statement.csv", { ...period, rows }));
      await download(response, `${rows}-${period.first_day}-${period.last_day}.csv`);
    };
    const reading = clusterId
      ? get("clusters/{id}/statement", { id: clusterId, ...period })
      : get("admin/statement", period);
    const content = await reading.then(
      (statement) => [
        itemHead(
          el("h3", {}, clusterId ? `Cluster ${clusterId}` : "The whole scheme"),
          statement.final ? badge("Final", "good") : badge(period.last_day > dayOf(now()) ? "Forecast" : "So far"),
        ),
        clusterId ? clusterParts(statement) : schemeTable(statement, choose),
        actions(
          action("Shares as CSV", save("households")),
          action("Charges as CSV", save("charges")),
        ),
      ],
      (error) =>
        error.code === "not_found" ? empty("There is nothing for these days.") : problemNote(error, days.element),
    );
    const back = chosenId && button("‹ The whole scheme", () => choose(null), { class: "link" });
    if (asked === version) refill(body, back, content);
  }

  function choose(clusterId) {
    chosenId = clusterId;
    read();
  }

  return { element: section("Statement", days.element, body), read };
}

function amountsTable(heading, rows, statement) {
  const cells = (name, amounts) => [
    name,
    ...AMOUNTS.map((it) => amount(amounts[it], statement.currency)),
  ];
  const lines = [...rows, [el("span.total", {}, "Total"), statement]].map((row) => cells(...row));
  return el("div.amounts", {}, table([heading, "Income", "Cost", "Net"], lines));
}

/** @param {Api["SchemeStatementOut"]} statement */
function schemeTable(statement, choose) {
  const row = (each) => [
    button(each.cluster_id, () => choose(each.cluster_id), { class: "link" }),
    each,
  ];
  const clusters = statement.clusters.toSorted((a, b) => naturalOrder(a.cluster_id, b.cluster_id));
  return amountsTable("Cluster", clusters.map(row), statement);
}

const shortName = (id) => householdName(id).replace(/^Household /, "");

/** @param {Api["NeedOut"]} need */
function needInWords({ vehicles_alone: alone, vehicles_share: share }) {
  const shared = share === null ? "" : `; ${share.toFixed(2)} when shared`;
  return hint(`Needs ${count(alone, "vehicle")} alone${shared}`);
}

/** @param {Api["StatementOut"]} statement */
function clusterParts(statement) {
  const { households, rentals, stand_ins: standIns, use, currency } = statement;
  const { stand_in_income_minor: earned = 0, stand_in_cost_minor: paid = 0 } = statement;
  const own = households.find((each) => each.household_id === state.me.household_id);
  const used = new Map(use.map((each) => [each.household_id, each.use_s]));
  const share = ({ household_id: id, ...amounts }) => [
    [
      id === state.me.household_id ? el("strong", {}, "You") : shortName(id),
      used.get(id) > 0 && hint(`${duration(used.get(id))} of use`),
      statement.distance
        ?.filter((each) => each.household_id === id && each.km > 0)
        .map((each) => hint(`${number(Math.round(each.km))} km`)),
      statement.need?.filter((each) => each.household_id === id).map(needInWords),
    ],
    amounts,
  ];
  const charge = (each) => [
    [moment(each.start), hint(`Vehicle ${vehicleName(each.vehicle_id)}`)],
    [capitalised(wordList([each.kind])), each.reason && hint(each.reason)],
    amount(each.price_minor, currency),
  ];
  const standIn = (each) => [
    span(each.start, each.end),
    `${vehicleName(each.vehicle_id)} for cluster ${each.user_cluster_id}`,
    amount(each.price_minor, currency),
  ];
  const lines = (noun, items, cells) =>
    items.length > 0 &&
    keyedDisclosure(
      noun,
      count(items.length, noun),
      longTable(["When", "What", "Amount"], items, cells),
    );
  return [
    own &&
      el(
        "p",
        {},
        `You ${own.net_minor > 0 ? "get" : "pay"} `,
        el("strong", {}, amount(Math.abs(own.net_minor), currency)),
        " as an owner, after rental income.",
      ),
    statement.estimate &&
      hint("The shares are estimates. Each household's use counts once a whole month is over."),
    amountsTable("Household", households.map(share), statement),
    lines("charge", rentals, charge),
    lines("expense", statement.expenses ?? [], (each) => [
      each.day,
      [each.description, each.vehicle_id && hint(`Vehicle ${vehicleName(each.vehicle_id)}`)],
      amount(each.amount_minor, currency),
    ]),
    lines("stand-in", standIns, standIn),
    standIns.length === 0 &&
      earned + paid > 0 &&
      hint(`Stand-ins earned ${amount(earned, currency)} and cost ${amount(paid, currency)}.`),
  ];
}
