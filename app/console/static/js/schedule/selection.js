// What is selected is kept as ids, and so outlives each reading of the schedule.

import { dayOf } from "../core/clock.js";
import { state } from "../core/state.js";
import { showChosenDay } from "./loading.js";

export function selected() {
  const { clusterId, vehicleId, blockKey } = state.selection;
  const cluster = state.schedule?.clusters.find((each) => each.id === clusterId);
  const vehicle = cluster?.vehicles.find((each) => each.id === vehicleId);
  return { cluster, vehicle, block: vehicle?.blocks.find((each) => each.key === blockKey) };
}

export const selectCluster = (clusterId) => state.set({ selection: { clusterId } });

export const selectVehicle = ({ clusterId, id }, block) =>
  state.set({ selection: { clusterId, vehicleId: id, blockKey: block?.key } });

/** Goes to the day, and selects the first block that passes the test. */
export async function reveal(day, isWanted) {
  if (day !== state.day) state.set({ day, isDayChosen: true });
  await showChosenDay();
  const block = state.schedule.blocks.find(isWanted);
  if (block) selectVehicle({ clusterId: block.clusterId, id: block.vehicleId }, block);
}

export const revealRental = ({ id, start }) => reveal(dayOf(start), (it) => it.rental?.id === id);
