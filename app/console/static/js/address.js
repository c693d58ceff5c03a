// Each screen has an address, such as #tab=Households&id=h1, so Back, Reload and links work.

import { state } from "./core/state.js";

// For each tab that has pages, the id of the open one, and the change that opens one.
const PAGES = {
  Households: [() => state.householdId, (householdId) => ({ householdId })],
  Vehicles: [() => state.vehicleId, (vehicleId) => ({ vehicleId })],
  Clusters: [() => state.selection.clusterId, (id) => ({ selection: { clusterId: id ?? undefined } })],
};

export const inAddress = (name) => new URLSearchParams(location.hash.slice(1)).get(name);

/** Keeps the address and the state alike. The first of the tabs needs no address. */
export function followAddress(tabs) {
  let isReading = false;

  function read() {
    const tab = tabs.find((each) => each === inAddress("tab")) ?? tabs[0];
    isReading = true;
    state.set({ tab, ...PAGES[tab]?.[1](inAddress("id")) });
    isReading = false;
  }

  function write({ tab }) {
    const id = PAGES[tab]?.[0]() ?? null;
    const isThere = (inAddress("tab") ?? tabs[0]) === tab && (!PAGES[tab] || inAddress("id") === id);
    if (isReading || isThere) return;
    const hash = tab === tabs[0] ? "" : `#${new URLSearchParams({ tab, ...(id && { id }) })}`;
    history.pushState(null, "", location.pathname + hash);
  }

  read();
  addEventListener("popstate", read);
  state.watch(["tab", "householdId", "vehicleId", "selection"], write);
}
