// The list of vehicles, which gives way to one vehicle's page.

import { moment, now, span } from "../core/clock.js";
import { action, itemActions } from "../core/dialog.js";
import * as dom from "../core/dom.js";
import { inBackground, whileOpen } from "../core/feed.js";
import { matches, searchBox } from "../core/forms.js";
import { handOverCalendar, handOverKey } from "../core/handover.js";
import { vehicleName } from "../core/names.js";
import { state } from "../core/state.js";
import { chargeWords, count, wordList } from "../core/words.js";
import { placeLabel } from "../places/names.js";
import { selectVehicle } from "../schedule/selection.js";
import { batterySection } from "./battery.js";
import { chargersPanel } from "./chargers.js";
import { adopt, editVehicle, readFleet, sellVehicle } from "./register.js";
import { taskList } from "./tasks.js";
import { reportBreakdown, restore, withdraw } from "./withdrawals.js";

const { badge, el, hint, itemHead, note } = dom;

const withdrawalsOf = (id) =>
  state.attention?.withdrawals.filter((it) => it.vehicle_id === id) ?? [];
const positionOf = (id) => state.positions.find((each) => each.vehicle_id === id);
const scheduled = (id) => state.schedule?.vehicles.find((each) => each.id === id);
const isOut = (id) => withdrawalsOf(id).some((each) => Date.parse(each.start) <= now());

const badges = (id) => [
  isOut(id) && badge("Out of service", "bad"),
  positionOf(id)?.silent && badge("Silent", "warn"),
  scheduled(id)?.battery && badge(`Battery ${chargeWords(scheduled(id).battery.charge)}`),
];
const about = ({ cluster_id: clusterId, seats, features }) =>
  [`Cluster ${clusterId}`, count(seats, "seat"), wordList(features)].filter(Boolean).join(" · ");

export function vehiclesPanel() {
  let fleet = { registered: true, vehicles: [] };
  const [search, list, advice] = [
    searchBox("Vehicle, label or cluster", draw),
    dom.longList(item),
    el("div"),
  ];
  const tasks = taskList();
  const add = action("Add a vehicle", () => editVehicle(), { class: "primary" });
  const heading = itemHead(el("h2", {}, "Vehicles"), add);
  const view = dom.overviewOrPage(
    el("div.stack", {}, heading, advice, search, list.element, chargersPanel()),
  );

  function draw() {
    const { vehicles, registered } = fleet;
    const shown = vehicles.filter((it) =>
      matches(search, [it.vehicle_id, it.label, it.cluster_id]),
    );
    list.show(shown, vehicles.length ? "No vehicle matches." : "There are no vehicles yet.");
    const words =
      "These are the vehicles that the planner asks for, and a plan may add or retire them. Add or upload your real ones to take their place.";
    dom.refill(
      advice,
      !registered &&
        vehicles.length > 0 &&
        note("offer", words, action("Register them as they are", adopt)),
    );
    const chosen = vehicles.find((each) => each.vehicle_id === state.vehicleId);
    view.show(state.vehicleId, chosen && vehiclePage(fleet, chosen, tasks.element));
    inBackground(tasks.read(chosen?.vehicle_id));
  }

  whileOpen("Vehicles", ["vehicle.", "register.", "cluster.", "chargers."], async () => {
    fleet = await readFleet();
    draw();
  });
  state.watch(["vehicleId"], ({ vehicleId }) => {
    if (scheduled(vehicleId)) selectVehicle(scheduled(vehicleId));
    draw();
  });
  return view.element;
}

const item = (vehicle) =>
  dom.listLink(
    vehicle.vehicle_id,
    () => state.set({ vehicleId: vehicle.vehicle_id }),
    el(
      "span.item-head",
      {},
      el("strong", {}, vehicleName(vehicle.vehicle_id)),
      badges(vehicle.vehicle_id),
    ),
    el("span.hint", {}, about(vehicle)),
  );

function vehiclePage(fleet, vehicle, tasks) {
  const { vehicle_id } = vehicle;
  const position = positionOf(vehicle_id);
  const withdrawal = (each) =>
    note(
      "warn",
      el("p", {}, `Out of service: ${span(each.start, each.end)}`),
      itemActions(each.id, { "Put back in service": () => restore(each) }),
    );
  return [
    dom.button("‹ All vehicles", () => state.set({ vehicleId: null }), { class: "link" }),
    itemHead(el("h2", {}, `Vehicle ${vehicleName(vehicle_id)}`), badges(vehicle_id)),
    el("p", {}, about(vehicle)),
    position
      ? hint(`Last heard ${moment(position.at)}, at `, placeLabel(position))
      : hint("It has not reported its position."),
    withdrawalsOf(vehicle_id).map(withdrawal),
    batterySection(scheduled(vehicle_id)),
    el("h3", {}, "Service"),
    itemActions(vehicle_id, {
      "Report a breakdown": !isOut(vehicle_id) && (() => reportBreakdown(vehicle_id)),
      "Withdraw for a time": () => withdraw(vehicle_id),
    }),
    el("h3", {}, "Register"),
    itemActions(vehicle_id, {
      "Change or move": () => editVehicle(vehicle),
      Sell: () => sellVehicle(fleet, vehicle),
    }),
    el("h3", {}, "Access"),
    vehicle.label && el("p.hint.for-apps", {}, `Its name in files and for apps is ${vehicle_id}.`),
    itemActions(vehicle_id, {
      "Give a key": () =>
        handOverKey({ role: "vehicle", vehicle_id }, `vehicle ${vehicleName(vehicle_id)}`),
      "Calendar link": () => handOverCalendar({ vehicle_id }),
    }),
    el("h3", {}, "Next tasks"),
    tasks,
  ];
}
