// The console of a household or a renter, which is made for a phone.

import { accountPanel, staySignedInPrompt } from "../account.js";
import { get } from "../core/api.js";
import { now, wallTime } from "../core/clock.js";
import { el, refill } from "../core/dom.js";
import { followEvents, poll } from "../core/feed.js";
import { learnLabels } from "../core/names.js";
import { state } from "../core/state.js";
import { askPanel } from "../household/ask.js";
import { readHousehold } from "../household/reading.js";
import { todayPanel } from "../household/today.js";
import { tripSections } from "../household/trips.js";
import { createMap, mapElement, markCentre } from "../map/base.js";
import { showJourneys } from "../map/journeys.js";
import { pickOnMap } from "../map/picker.js";
import { notices } from "../notices.js";
import { bookingPanel } from "../rentals/booking.js";
import { isUpcoming, ownRentalsPanel, readOwnRentals, rentalArrivals } from "../rentals/own.js";
import { showShell } from "../shell.js";

const ARRIVALS_EVERY_MS = 8000;

async function readOwnHousehold() {
  const [me, household] = await Promise.all([get("me"), readHousehold(state.me.household_id)]);
  learnLabels(Object.entries(me.vehicle_labels ?? {}));
  const offers = me.cluster_id
    ? null
    : (await get("households/{id}/clusters", { id: household.id })).clusters;
  state.set({ me, household: { ...household, offers } });
}

async function readArrivals() {
  const { household } = state;
  const rides = household
    ? (await get("households/{id}/arrivals", { id: household.id })).arrivals
    : [];
  const ofRides = rides.map((each) => [each.trip_id, each]);
  const all = [...ofRides, ...(await rentalArrivals())];
  // Drawing the lists again could swallow a tap, so it is done only for a change.
  const isSame = JSON.stringify(all) === JSON.stringify([...state.arrivals]);
  state.set({
    minute: wallTime(now()),
    ...(!isSame && { arrivals: new Map(/** @type {[string, object][]} */ (all)) }),
  });
}

function tripsPanel() {
  const element = el("div.sections");
  state.watch(["household"], ({ household }) => refill(element, tripSections(household)));
  return element;
}

export async function openMember() {
  const { household_id: householdId, renter_id: renterId } = state.me;
  const readAll = () => Promise.all([readOwnRentals(), householdId && readOwnHousehold()]);
  // This comes before the map, whose tiles would hold it up on a slow connection.
  await readAll();
  const booking = householdId ? askPanel() : bookingPanel(() => state.set({ tab: "Rentals" }));
  const mapArea = mapElement();
  showShell({
    who: state.me.person?.name ?? householdId ?? renterId,
    notice: [staySignedInPrompt(), notices()],
    panels: {
      ...(householdId && { Today: todayPanel() }),
      Book: booking.element,
      ...(householdId && { Trips: tripsPanel() }),
      Rentals: ownRentalsPanel(),
      Account: accountPanel(),
    },
    stage: mapArea,
  });
  if (!householdId && !location.hash && state.rentals.some(isUpcoming))
    state.set({ tab: "Rentals" });
  const map = createMap(mapArea);
  if (!householdId) markCentre(map);
  showJourneys(map);
  pickOnMap(map, booking.fields);

  followEvents(async () => {
    await readAll();
    // A rental may have ended since it was read, and the next round makes up for that.
    await readArrivals().catch(() => {});
  });
  poll(ARRIVALS_EVERY_MS, readArrivals);
}
