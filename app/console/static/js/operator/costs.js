// What vehicles really cost: their own daily costs, and expenses.

import { get, put, upload } from "../core/api.js";
import { dayOf, now } from "../core/clock.js";
import { action, done, formDialog } from "../core/dialog.js";
import { actions, hint, section } from "../core/dom.js";
import { dateInput, field, fieldRow, numberIn, optionalNumber } from "../core/forms.js";
import { option, select, textInput } from "../core/forms.js";
import { amount, toMajor, toMinor } from "../core/money.js";
import { state } from "../core/state.js";
import { count, naturalOrder } from "../core/words.js";
import { amountsFile, moneyInput, newId, rowsAsFile } from "./amounts.js";

/** `reread` is called after a change that no event tells of. */
export const costsSection = (reread) =>
  section(
    "Real costs",
    hint("They show in each cluster's statement."),
    actions(
      action("Add an expense", addExpense),
      action("Load expenses", loadExpenses),
      action("Vehicles' daily costs", () => editDayCosts(reread)),
    ),
  );

/** @param {Api["DayCostOut"]} vehicle */
const nameOf = (vehicle) => vehicle.label ?? vehicle.vehicle_id;

async function readVehicles() {
  const { vehicles } = await get("admin/day-costs");
  if (!vehicles.length) throw new Error("There are no vehicles yet.");
  return vehicles.toSorted((a, b) => naturalOrder(nameOf(a), nameOf(b)));
}

async function addExpense() {
  const vehicles = await readVehicles();
  const clusterIds = [...new Set(vehicles.map((each) => each.cluster_id))].toSorted(naturalOrder);
  const choices = [
    ...vehicles.map((it) => ({ label: `Vehicle ${nameOf(it)}`, vehicle_id: it.vehicle_id })),
    ...clusterIds.map((id) => ({ label: `Cluster ${id}`, cluster_id: id })),
  ];
  const whose = select({ "": "Choose a vehicle or a cluster" }, { required: true });
  whose.append(...choices.map((each, at) => option([at, each.label])));
  const [what, day] = [textInput("", { required: true }), dateInput(dayOf(now()))];
  const [spent, id, { currency }] = [moneyInput(""), newId(), state.tariff];
  async function act() {
    const { label, ...owner } = choices[whose.value];
    const minor = toMinor(spent.valueAsNumber, currency);
    const row = { id, ...owner, description: what.value, amount_minor: minor, date: day.value };
    await upload("admin/expenses", rowsAsFile([row]), {});
    done(`${label}: ${amount(minor, currency)} is recorded.`);
  }
  formDialog(
    { title: "Add an expense", submit: "Add it", act },
    field("For", whose),
    field("What it was", what),
    field(`Amount (${currency})`, spent, "A negative one corrects a mistake."),
    field("Day", day, "An expense of an earlier day counts in today's statement."),
  );
}

function loadExpenses() {
  const file = amountsFile({
    amount: "Amount",
    date: "Date",
    vehicle_id: "Vehicle",
    cluster_id: "Cluster",
    description: "Description",
  });
  async function act() {
    const { changed } = await upload("admin/expenses", ...(await file.read()));
    done(`${count(changed, "new expense")} recorded.`);
  }
  formDialog(
    { title: "Load expenses", submit: "Record the expenses", act, explain: file.explain },
    hint("A row needs an amount, and a vehicle or a cluster. No row is recorded twice."),
    file.element,
  );
}

async function editDayCosts(reread) {
  const { currency, vehicle_day_cost_minor: usual } = state.tariff;
  const rows = (await readVehicles()).map((vehicle) => {
    const minor = vehicle.day_cost_minor;
    return { vehicle, input: optionalNumber(minor === null ? null : toMajor(minor, currency)) };
  });
  async function act() {
    for (const { vehicle, input } of rows) {
      const minor = numberIn(input) === null ? null : toMinor(numberIn(input), currency);
      if (minor === vehicle.day_cost_minor) continue;
      await put("admin/day-costs/{id}", { id: vehicle.vehicle_id, body: { day_cost_minor: minor } });
      vehicle.day_cost_minor = minor;
    }
    await reread();
    done("The daily costs hold from now on.");
  }
  formDialog(
    { title: "Vehicles' daily costs", submit: "Save the costs", act },
    hint(`In ${currency}. A vehicle with none costs the usual ${amount(usual, currency)} a day.`),
    fieldRow(rows.map(({ vehicle, input }) => field(nameOf(vehicle), input))),
  );
}
