// A household's console: its own itinerary and trips.

import { get, getAll, householdPath } from "../core/api.js";
import { dayOf, iso, now, periodOf } from "../core/clock.js";
import { followEvents, inBackground } from "../core/feed.js";
import { state } from "../core/state.js";
import { dayPicker } from "../day_picker.js";
import { createMap, fit, mapElement } from "../map/base.js";
import { placePicker } from "../map/picker.js";
import { line, sheet, stopLayers } from "../map/routes.js";
import { itineraryPanel, stopsOfDay } from "../panels/itinerary.js";
import { newTripPanel, tripsPanel } from "../panels/own_trips.js";
import { showShell } from "../shell.js";

const endsOf = (trip) => [trip.origin, trip.destination];
const byStart = (a, b) => Date.parse(a.earliest_departure) - Date.parse(b.earliest_departure);

async function read() {
  const { day, me } = state;
  const since = iso(periodOf(state.isDayChosen ? day : dayOf(now())).start);
  const [trips, { stops }] = await Promise.all([
    getAll(householdPath(me.household_id, "trips"), "trips"),
    get(householdPath(me.household_id, "itinerary"), { since }),
  ]);
  if (day !== state.day) return;
  const firstDay = !state.isDayChosen && stops.length ? dayOf(stops[0].at) : day;
  state.set({ trips: trips.sort(byStart), stops, day: firstDay });
}

export function openHousehold() {
  state.set({ day: dayOf(now()) });
  const mapArea = mapElement();
  const picker = placePicker("Add a trip", { needsDestination: true });
  const onChanged = () => inBackground(read());
  showShell({
    who: `Household ${state.me.household_id}`,
    controls: dayPicker(),
    panels: {
      Itinerary: itineraryPanel(),
      Trips: tripsPanel({ onShow, onChanged }),
      "Add a trip": newTripPanel(picker, onChanged),
    },
    stage: mapArea,
  });
  const map = createMap(mapArea);
  const [showDay, showTrip] = [sheet(map), sheet(map)];
  picker.attach(map);

  function onShow(trip) {
    showTrip([line(endsOf(trip), "ink", { weight: 5 })]);
    fit(map, endsOf(trip));
  }

  let fittedDay = null;
  state.watch(["stops", "day"], ({ day, trips }) => {
    const stops = stopsOfDay();
    showTrip([]);
    showDay([...Map.groupBy(stops, (stop) => stop.trip_id).values()].map((it) => stopLayers(it)));
    if (fittedDay === day || !trips.length) return;
    fit(map, stops.length ? stops : trips.flatMap(endsOf));
    fittedDay = day;
  });
  state.watch(["day"], ({ isDayChosen }) => isDayChosen && onChanged());
  followEvents(read);
}
