// Each screen has an address, such as #tab=Households&id=h1, so Back, Reload and links work.

import { state } from "./core/state.js";

// For each tab that has pages, the id of the open one, and the change that opens one.
const PAGES = {
  Households: [() => state.householdId, (householdId) => ({ householdId })],
  Vehicles: [() => state.vehicleId, (vehicleId) => ({ vehicleId })],
  Clusters: [
    () => state.selection.clusterId,
    (id) => ({ selection: { clusterId: id ?? undefined } }),
  ],
};

export const inAddress = (name) => new URLSearchParams(location.hash.slice(1)).get(name);

/** Keeps the address and the state alike. The first of the tabs needs no address. */
export function followAddress(tabs) {
  let isReading = false;

  function read() {
    const tab = tabs.find((each) => each === inAddress("tab")) ?? tabs[0];
    const day = state.day &&
      isDay(inAddress("day")) && { day: inAddress("day"), isDayChosen: true };
    isReading = true;
    state.set({ tab, ...PAGES[tab]?.[1](inAddress("id")), ...day });
    isReading = false;
  }

  /** Another day is the same screen, so Back does not step through the days. */
  function write({ tab, day, isDayChosen }) {
    const [id, shownDay] = [PAGES[tab]?.[0]() ?? null, isDayChosen ? day : null];
    const isThere =
      (inAddress("tab") ?? tabs[0]) === tab && (!PAGES[tab] || inAddress("id") === id);
    if (isReading || !tabs.includes(tab) || (isThere && inAddress("day") === shownDay)) return;
    const parts = Object.entries({ tab: tab !== tabs[0] && tab, id, day: shownDay });
    const hash = String(new URLSearchParams(parts.filter(([, value]) => value)));
    const address = location.pathname + (hash && `#${hash}`);
    history[isThere ? "replaceState" : "pushState"](null, "", address);
  }

  read();
  addEventListener("popstate", read);
  state.watch(["tab", "householdId", "vehicleId", "selection", "day", "isDayChosen"], write);
}

const isDay = (text) =>
  /^2[01]\d\d-\d\d-\d\d$/.test(text) && new Date(text).toJSON()?.startsWith(text);
