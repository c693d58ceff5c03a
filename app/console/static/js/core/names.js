// What vehicles and renters are called, since their ids say little.

import { state } from "./state.js";

const MEMBER = /^(removed-)?household:(.*)$/s;
const ERASED = /^erased-[0-9a-f]{16}$/;
// A renter who was invited with no id of their own has the person's.
const GENERATED_ID = /^[0-9a-f]{16}$/;

const labels = new Map();

/** Takes pairs of a vehicle's id and its label, which may be null. */
export function learnLabels(pairs) {
  for (const [id, label] of pairs) labels.set(id, label);
}

/** Its plate or other label, or else the name that it was registered or planned under. */
export const vehicleName = (id) => labels.get(id) ?? id;

export const householdName = (id) => (ERASED.test(id) ? "An erased household" : `Household ${id}`);

export function renterName(id) {
  if (!id) return "The scheme itself";
  const [, hasLeft, householdId] = MEMBER.exec(id) ?? [];
  if (householdId) return householdName(householdId) + (hasLeft ? ", which has left" : "");
  if (ERASED.test(id)) return "An erased renter";
  const person = [state.me.person, ...state.people].find((each) => each?.renter_id === id);
  return person?.name ?? (GENERATED_ID.test(id) ? "A former renter" : id);
}
