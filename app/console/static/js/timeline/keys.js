// Moving through the timeline by keyboard. The grid is one tab stop, however many rows it has.

import { selectCluster, selected, selectVehicle } from "../schedule/selection.js";

const PAGE_ROWS = 10;

const within = (items, index) => items[Math.max(0, Math.min(items.length - 1, index))];

export function onGridKey(event, vehicles) {
  if (!vehicles.length || event.altKey || event.ctrlKey || event.metaKey) return;
  const { vehicle, block } = selected();
  const row = vehicles.indexOf(vehicle);

  const toRow = (index) => () => selectVehicle(within(vehicles, index));
  const along = (step) => () => {
    if (row < 0) return selectVehicle(vehicles[0]);
    // The row's name comes before its first block.
    const cells = [undefined, ...vehicle.blocks];
    return selectVehicle(vehicle, within(cells, cells.indexOf(block) + step));
  };
  const move = {
    ArrowUp: toRow(row - 1),
    ArrowDown: toRow(row + 1),
    PageUp: toRow(row - PAGE_ROWS),
    PageDown: toRow(row + PAGE_ROWS),
    Home: toRow(0),
    End: toRow(vehicles.length - 1),
    ArrowLeft: along(-1),
    ArrowRight: along(1),
    Escape: () => selectCluster(undefined),
  }[event.key];
  if (!move) return;
  event.preventDefault();
  move();
}
