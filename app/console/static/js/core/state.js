// What the parts of the page share. Values are replaced, never changed in place.

const watchers = [];

export const state = {
  /** @type {Got<"me">} */
  me: null,
  tab: null,
  /** The number to show on a tab, by its name. */
  tabCounts: {},
  /** The error that keeps the page from being up to date, if any. */
  outage: null,
  /** The events that were last shown, which are null after everything was read anew. */
  news: null,
  /** @type {Got<"map">} */
  streets: null,
  /** @type {Got<"admin/tariff">} */
  tariff: null,
  day: null,
  isDayChosen: false,
  schedule: null,
  /** @type {Got<"admin/households">["households"]} */
  homes: [],
  /** @type {Got<"admin/people">["people"]} */
  people: [],
  /** @type {Got<"admin/chargers">["chargers"]} */
  chargers: [],
  /** What the steps of setting up need to know, besides the above. */
  setUp: null,
  attention: null,
  /** @type {Got<"admin/positions">["positions"]} */
  positions: [],
  /** The household and the vehicle whose pages the operator has open. */
  householdId: null,
  vehicleId: null,
  /** @type {Household} A member's own household, as `readHousehold` gives it. */
  household: null,
  /** @type {Got<"rentals">["rentals"]} A member's or renter's own rentals, waiting requests and expected arrivals. */
  rentals: null,
  /** @type {Got<"waiting-list">["requests"]} */
  waiting: [],
  arrivals: new Map(),
  /** The time on a member's or renter's page. What they can do to a rental depends on it. */
  minute: null,
  /** @type {{clusterId?: string, vehicleId?: string, blockKey?: string}} Any of clusterId, vehicleId and blockKey, each needing the one before. */
  selection: {},

  set(changes) {
    const changed = Object.keys(changes).filter((name) => changes[name] !== state[name]);
    Object.assign(state, changes);
    for (const [names, react] of watchers) {
      if (names.some((name) => changed.includes(name))) react(state);
    }
  },

  /**
   * Calls `react` now, and whenever one of the named values changes.
   * @param {string[]} names
   * @param {(now: typeof state) => unknown} react
   */
  watch(names, react) {
    watchers.push([names, react]);
    react(state);
  },
};

/** Whether an operator or a treasurer is signed in. Both see everything. */
export const runsScheme = () => ["admin", "treasurer"].includes(state.me.role);
