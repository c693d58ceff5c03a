// The operator's console: everything.

import { get, getAll } from "../core/api.js";
import { dayOf, now, zoneName } from "../core/clock.js";
import { el } from "../core/dom.js";
import { followEvents, inBackground, mentions, poll } from "../core/feed.js";
import { state } from "../core/state.js";
import { forgetChangedTrips } from "../core/trip_labels.js";
import { createMap, mapElement } from "../map/base.js";
import { pickOnMap } from "../map/picker.js";
import { showScheme } from "../map/scheme.js";
import { attentionPanel, readAttention } from "../operator/attention.js";
import { clustersPanel } from "../operator/clusters.js";
import { dayPicker } from "../operator/day_picker.js";
import { householdsPanel } from "../operator/households.js";
import { keysPanel } from "../operator/keys.js";
import { moneyPanel } from "../operator/money.js";
import { peoplePanel } from "../operator/people.js";
import { planPanel } from "../operator/plan.js";
import { rentalsPanel } from "../operator/rentals.js";
import { reportPanel } from "../operator/report.js";
import { readSetUp } from "../operator/setting_up.js";
import { stagePicker } from "../operator/stage_picker.js";
import { totals } from "../operator/totals.js";
import { uploadPanel } from "../operator/upload.js";
import { vehiclesPanel } from "../operator/vehicles.js";
import { webhooksPanel } from "../operator/webhooks.js";
import { signOutButton } from "../people/sessions.js";
import { bookingPanel } from "../rentals/booking.js";
import { catchUp, rereadRental, showChosenDay } from "../schedule/loading.js";
import { revealRental } from "../schedule/selection.js";
import { showShell } from "../shell.js";
import { timeline } from "../timeline/timeline.js";

const POSITIONS_EVERY_MS = 3000;

/** @param {Api["RentalOut"]} rental */
const onBooked = (rental) => inBackground(rereadRental(rental).then(() => revealRental(rental)));

async function readPositions() {
  state.set({ positions: (await get("admin/positions")).positions });
}

async function readSettings() {
  const [me, tariff] = await Promise.all([get("me"), get("admin/tariff")]);
  state.set({ me, tariff });
}

async function readChargers() {
  state.set({ chargers: await getAll("admin/chargers", "chargers") });
}

/** Renters are named by their people. */
async function readPeople() {
  state.set({ people: await getAll("admin/people", "people") });
}

export function openAdmin() {
  state.set({ day: dayOf(now()) });
  const [mapArea, plan, booking] = [mapElement(), planPanel(), bookingPanel(onBooked)];
  const isTreasurer = state.me.role === "treasurer";
  showShell({
    who: state.me.person?.name ?? (isTreasurer ? "Treasurer" : "Operator"),
    controls: [dayPicker(), el("span.zone", {}, `Times in ${zoneName()}`), stagePicker()],
    links: [el("a", { href: "docs" }, "API"), signOutButton()],
    panels: {
      Attention: attentionPanel(plan.preview),
      Clusters: clustersPanel(plan.preview),
      Households: householdsPanel(),
      Vehicles: vehiclesPanel(),
      ...(!isTreasurer && { Book: booking.element }),
      Rentals: rentalsPanel(),
      ...(!isTreasurer && { Plan: plan.element, Upload: uploadPanel(plan.preview) }),
      Money: moneyPanel(),
      Report: reportPanel(),
      People: peoplePanel(),
      Keys: keysPanel(),
      Webhooks: webhooksPanel(),
    },
    stage: [totals(), mapArea, timeline()],
  });
  const map = createMap(mapArea);
  showScheme(map);
  pickOnMap(map, booking.fields);

  // The first reading is the feed's.
  state.watch(["day"], ({ isDayChosen }) => isDayChosen && inBackground(showChosenDay()));
  followEvents(async (events) => {
    forgetChangedTrips(events);
    await Promise.all([
      catchUp(events),
      readAttention(),
      mentions(events, "tariff.", "households.") && readSettings(),
      mentions(events, "vehicle.") && readPositions(),
      mentions(events, "chargers.") && readChargers(),
      mentions(events, "households.") && readPeople(),
      mentions(events, "households.", "trips.", "register.", "vehicle.reg") && readSetUp(),
    ]);
  });
  poll(POSITIONS_EVERY_MS, readPositions);
}
