// Names on the street map. The more important are placed first, and none overlaps another.

// In order of importance, with the zooms between which each is shown.
const KINDS = {
  town: { zooms: [7, 14], font: "600 14px", colour: "#39435a" },
  district: { zooms: [11.5, 16], font: "600 12px", colour: "#5b667d" },
  motorway: { zooms: [13, 20] },
  main_road: { zooms: [13, 20] },
  road: { zooms: [13.5, 20] },
  street: { zooms: [14.5, 20] },
  place: { zooms: [15, 20], colour: "#7a5a86" },
  path: { zooms: [17, 20] },
};
const STEP_PX = 10;
const CELL_PX = 12;
const REPEAT_PX = 320;
// A stretch of road takes a name if it is nearly as long as the line between its ends.
const STRAIGHTNESS = 0.985;
// One place is named for so many square pixels, or a town centre would be all shop names.
const AREA_PER_PLACE = 14_000;

export function drawLabels(pen, tiles, view, zoom) {
  const [taken, written] = [new Set(), new Map()];
  const { x: width, y: height } = view.getSize();
  let placesLeft = (width * height) / AREA_PER_PLACE;
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", strokeStyle: "#ffffffe6" });
  pen.lineWidth = 3;

  function tryToWrite(name, from, to) {
    const middle = from.add(to).divideBy(2);
    const cells = cellsUnder(from, to);
    const isRepeat = written.get(name)?.some((each) => each.distanceTo(middle) < REPEAT_PX);
    if (isRepeat || !view.contains([from, to]) || cells.some((it) => taken.has(it))) return false;
    for (const cell of cells) taken.add(cell);
    written.set(name, [...(written.get(name) ?? []), middle]);
    pen.save();
    pen.translate(middle.x, middle.y);
    pen.rotate(Math.atan((to.y - from.y) / (to.x - from.x)));
    pen.strokeText(name, 0, 0);
    pen.fillText(name, 0, 0);
    pen.restore();
    return true;
  }

  for (const [kind, { zooms, font = "11px", colour = "#5b667d" }] of Object.entries(KINDS)) {
    if (zoom < zooms[0] || zoom >= zooms[1]) continue;
    Object.assign(pen, { font: `${font} system-ui, sans-serif`, fillStyle: colour });
    for (const { name, points } of shapesInView(tiles, kind, view)) {
      if (kind === "place" && placesLeft < 1) break;
      for (const [from, to] of stretches(points, pen.measureText(name).width, view)) {
        if (tryToWrite(name, from, to) && kind === "place") placesLeft--;
      }
    }
  }
}

function* shapesInView(tiles, kind, view) {
  for (const { named, left, top, scale } of tiles) {
    for (const shape of named.filter((each) => each.kind === kind)) {
      const points = [];
      for (let at = 0; at < shape.points.length; at += 2) {
        points.push(L.point(left + shape.points[at] * scale, top + shape.points[at + 1] * scale));
      }
      if (view.intersects(L.bounds(points))) yield { name: shape.name, points };
    }
  }
}

/** The pairs of points between which a text of this width could be written. */
function* stretches(points, width, view) {
  if (points.length === 1) {
    yield [points[0].subtract([width / 2, 0]), points[0].add([width / 2, 0])];
    return;
  }
  const [spaced, steps] = [evenlySpaced(points, view), Math.ceil(width / STEP_PX) + 1];
  for (let at = 2; at + steps < spaced.length; at += 3) {
    const length = spaced[at].distanceTo(spaced[at + steps]) / (steps * STEP_PX);
    if (length > STRAIGHTNESS && length < 1.001) yield [spaced[at], spaced[at + steps]];
  }
}

function evenlySpaced(points, view) {
  const spaced = [];
  let ahead = 0;
  points.slice(1).forEach((to, index) => {
    const from = points[index];
    const length = from.distanceTo(to);
    if (!view.intersects(L.bounds(from, to))) return;
    for (; ahead < length; ahead += STEP_PX) {
      spaced.push(from.add(to.subtract(from).multiplyBy(ahead / length)));
    }
    ahead -= length;
  });
  return spaced;
}

/** The squares of a coarse grid that a text between these points covers. */
function cellsUnder(from, to) {
  const steps = Math.ceil((2 * from.distanceTo(to)) / CELL_PX);
  return Array.from({ length: steps + 1 }, (_, step) => {
    const { x, y } = from.add(to.subtract(from).multiplyBy(step / steps));
    const cell = (dx, dy) => `${Math.floor((x + dx) / CELL_PX)} ${Math.floor((y + dy) / CELL_PX)}`;
    return [cell(-5, -5), cell(5, -5), cell(-5, 5), cell(5, 5)];
  }).flat();
}
