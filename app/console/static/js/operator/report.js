// The report for the board: use, kilometres, punctuality, refusals, income and cost.

import { download, get, open } from "../core/api.js";
import { barChart, columnChart } from "../core/charts.js";
import { action } from "../core/dialog.js";
import { actions, el, empty, hint, refill, section } from "../core/dom.js";
import { whileOpen } from "../core/feed.js";
import { amount } from "../core/money.js";
import { periodPicker } from "../core/period.js";
import { problemNote } from "../core/problems.js";
import { capitalised, count, number, wordList } from "../core/words.js";

const TONES = ["first", "second", "third"];
const REASONS = {
  none_free: "No vehicle was free",
  none_near: "The free vehicles were too far away",
  not_enough_charge: "Not enough charge",
  trip_does_not_fit: "An owner's trip did not fit",
  fair_use_exceeded: "Over the limits of fair use",
  over_credit_limit: "Over the credit limit",
};

const series = (...names) => names.map((name, at) => ({ name, tone: TONES[at] }));
const hours = (seconds) =>
  seconds < 3600 ? `${Math.ceil(seconds / 60)} min` : `${number(Math.round(seconds / 360) / 10)} h`;
const km = (distance) => `${number(Math.round(distance))} km`;
const percent = (part, whole) => `${Math.round((100 * part) / whole)}%`;
const total = (items) => items.reduce((sum, each) => sum + each.count, 0);
const perDay = (report, barOf) => report.days.map((each) => ({ label: each.day, ...barOf(each) }));

export function reportPanel() {
  const [body, period] = [el("div.report"), periodPicker(read)];
  let version = 0;

  async function read() {
    const [asked, days] = [++version, period.read()];
    if (!days) return;
    const save = (label, rows) =>
      action(label, async () => {
        const response = await open("admin/report.csv", { ...days, rows });
        await download(response, `${rows}-${days.first_day}-${days.last_day}.csv`);
      });
    const parts = [headlines, use, kilometres, punctuality, refusals, money];
    const content = await get("admin/report", days).then(
      (report) => parts.map((part) => part(report, save)),
      (error) => problemNote(error, period.element),
    );
    if (asked === version) refill(body, content);
  }

  whileOpen("Report", ["tariff.", "expense."], read);
  return el("div.sections", {}, section("Report for the board", period.element), body);
}

/** @param {Api["BoardReport"]} report */
function headlines({ totals, currency, ...report }) {
  const { reported_pickups: reported, late_pickups: late } = totals;
  const figures = {
    Trips: number(totals.trips),
    Rentals: number(totals.rentals),
    Driven: km(totals.km),
    "On time": reported ? percent(reported - late, reported) : "Not known",
    Refused: number(total(report.refusals)),
    Income: amount(report.income_minor, currency),
    Cost: amount(report.cost_minor, currency),
  };
  const figure = ([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value));
  return el("dl.headlines", {}, Object.entries(figures).map(figure));
}

/** @param {Api["BoardReport"]} report */
function use({ vehicles }, save) {
  const inUse = (each) => each.owners_s + each.rented_s;
  const bars = vehicles
    .toSorted((a, b) => inUse(b) - inUse(a))
    .map((each) => ({
      label: each.label ?? each.vehicle_id,
      values: [each.owners_s, each.rented_s, each.out_of_service_s],
      text: [
        `Owners ${hours(each.owners_s)}`,
        `rented ${hours(each.rented_s)}`,
        each.out_of_service_s && `out ${hours(each.out_of_service_s)}`,
        km(each.km),
      ]
        .filter(Boolean)
        .join(" · "),
    }));
  return section(
    "Use of each vehicle",
    bars.length
      ? barChart(series("Owners", "Rented out", "Out of service"), bars)
      : empty("There are no vehicles yet."),
    actions(save("Vehicles as CSV", "vehicles")),
  );
}

/** @param {Api["BoardReport"]} report */
function kilometres(report, save) {
  const bars = perDay(report, (each) => ({
    values: [each.odometer_km, each.km - each.odometer_km],
    text: km(each.km),
  }));
  return section(
    "Kilometres",
    report.totals.km
      ? columnChart(series("By odometers", "By the schedule"), bars, km)
      : empty("Nothing has been driven in these days."),
    actions(save("Days as CSV", "days")),
  );
}

/** @param {Api["BoardReport"]} report */
function punctuality(report) {
  const { reported_pickups: reported, late_pickups: late, unserved } = report.totals;
  const bars = perDay(report, (each) => ({
    values: [each.reported_pickups - each.late_pickups, each.late_pickups],
    text: `${each.late_pickups} of ${count(each.reported_pickups, "pick-up")} late`,
  }));
  return section(
    "Punctuality",
    reported
      ? [
          columnChart(series("On time", "Late"), bars, (most) => count(most, "pick-up")),
          hint(`Over 5 minutes late: ${number(late)} of ${count(reported, "reported pick-up")}.`),
        ]
      : empty("No vehicle has reported a pick-up in these days."),
    hint(`Trips and rentals for which no vehicle came: ${number(unserved)}.`),
  );
}

/** @param {Api["BoardReport"]} report */
function refusals({ refusals: all }, save) {
  const bar = (label, items) => ({ label, values: [total(items)], text: number(total(items)) });
  const byHour = Array.from({ length: 24 }, (_, hour) =>
    bar(
      `${String(hour).padStart(2, "0")}:00`,
      all.filter((each) => each.hour === hour),
    ),
  );
  const byReason = [...new Set(all.map((each) => each.reason))]
    .map((it) =>
      bar(
        REASONS[it] ?? capitalised(wordList([it])),
        all.filter((each) => each.reason === it),
      ),
    )
    .toSorted((a, b) => b.values[0] - a.values[0]);
  return section(
    "Refusals",
    all.length
      ? [
          hint("By the hour for which a vehicle was wanted, and by reason."),
          columnChart(series("Refused"), byHour, (most) => count(most, "request")),
          barChart(series("Refused"), byReason),
        ]
      : empty("No request for these days was refused."),
    actions(save("Refusals as CSV", "refusals")),
  );
}

/** @param {Api["BoardReport"]} report */
function money({ clusters, currency }, save) {
  const bars = clusters
    .toSorted((a, b) => b.cost_minor - a.cost_minor)
    .map(({ cluster_id: id, income_minor: income, cost_minor: cost }) => ({
      label: `Cluster ${id}`,
      values: [income, cost],
      text: `Income ${amount(income, currency)} · cost ${amount(cost, currency)}`,
    }));
  return section(
    "Income and cost",
    bars.length
      ? barChart(series("Income", "Cost"), bars, true)
      : empty("No cluster had vehicles in these days."),
    actions(save("Clusters as CSV", "clusters")),
  );
}
