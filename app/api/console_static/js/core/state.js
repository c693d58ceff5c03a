// What the parts of the page share. Values are replaced, never changed in place.

const watchers = [];

export const state = {
  me: null,
  tab: null,
  /** The error that keeps the page from being up to date, if any. */
  outage: null,
  day: null,
  isDayChosen: false,
  schedule: null,
  homes: [],
  rentals: [],
  trips: [],
  stops: [],
  /** Any of clusterId, vehicleId and blockKey, each needing the one before. */
  selection: {},

  set(changes) {
    const changed = Object.keys(changes).filter((name) => changes[name] !== state[name]);
    Object.assign(state, changes);
    for (const [names, react] of watchers) {
      if (names.some((name) => changed.includes(name))) react(state);
    }
  },

  /** Calls `react` now, and whenever one of the named values changes. */
  watch(names, react) {
    watchers.push([names, react]);
    react(state);
  },
};
