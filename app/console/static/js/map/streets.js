// The streets of the operator's extract, drawn from the service's own tiles.

import { get } from "../core/api.js";
import { pause } from "../core/feed.js";
import { state } from "../core/state.js";
import { drawLabels } from "./street_labels.js";

const TILE_PX = 256;
// The canvas reaches this far beyond the view, so that a short drag uncovers no blank.
const MARGIN_PX = 120;
const MAX_TILES_KEPT = 200;
const MAX_TILES_SHOWN = 120;
const INDEXING_POLL_MS = 1000;

// In order of drawing. A width is in pixels at zoom 15.
const STYLES = {
  park: { fill: "#d8ead3" },
  water: { fill: "#c6def1" },
  shore: { stroke: "#a9cdea", width: 5 },
  railway: { stroke: "#c3c7d1", width: 1.5 },
  path: { stroke: "#dcdad3", width: 1.2, fromZoom: 15 },
  street: { stroke: "#fff", casing: "#dddcd8", width: 4 },
  road: { stroke: "#fff", casing: "#cfcec9", width: 6 },
  main_road: { stroke: "#fdf3d3", casing: "#e0d3a8", width: 7 },
  motorway: { stroke: "#fbdfae", casing: "#dfbd84", width: 8 },
};

// Each tile's `content`, or the promise that it is `arriving`.
const tiles = new Map();

/** Reads the map's status into `state.streets`, and again for as long as it is being indexed. */
export async function readStreets() {
  state.set({ streets: await get("map") });
  followIndexing();
}

async function followIndexing() {
  while (state.streets.status === "indexing") {
    await pause(INDEXING_POLL_MS);
    const streets = await get("map").catch(() => state.streets);
    state.set({ streets });
  }
}

export function addStreets(map) {
  const canvas = L.DomUtil.create("canvas", "streets", map.getPane("tilePane"));
  let frame;
  const redraw = () => {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(() => canvas.isConnected && draw(map, canvas, redraw));
  };
  map.on("moveend zoom resize", redraw);
  redraw();
}

function draw(map, canvas, redraw) {
  if (!map.getSize().x) return;
  const size = map.getSize().add([2 * MARGIN_PX, 2 * MARGIN_PX]);
  const corner = map.getPixelBounds().min.subtract([MARGIN_PX, MARGIN_PX]);
  L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([-MARGIN_PX, -MARGIN_PX]));
  Object.assign(canvas, { width: size.x * devicePixelRatio, height: size.y * devicePixelRatio });
  Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.lineCap = pen.lineJoin = "round";
  const shown = tilesInView(map.getZoom(), corner, size, redraw);
  for (const tile of shown) drawTile(pen, tile, map.getZoom());
  const view = L.bounds([MARGIN_PX, MARGIN_PX], size.subtract([MARGIN_PX, MARGIN_PX]));
  drawLabels(pen, shown, view, map.getZoom());
}

/** Those that have arrived, each with its place on the canvas. The others are sent for. */
function tilesInView(zoom, corner, size, onArrival) {
  const { zooms, extent } = state.streets;
  const level = zooms.findLast((each) => each <= zoom + 1) ?? zooms[0];
  const side = TILE_PX * 2 ** (zoom - level);
  const numbers = (axis) => {
    const first = Math.max(0, Math.floor(corner[axis] / side));
    const last = Math.min(2 ** level - 1, Math.floor((corner[axis] + size[axis]) / side));
    return Array.from({ length: last - first + 1 }, (_, index) => first + index);
  };
  const [columns, rows] = [numbers("x"), numbers("y")];
  if (zoom < level - 1 && columns.length * rows.length > MAX_TILES_SHOWN) return [];
  if (tiles.size > MAX_TILES_KEPT + columns.length * rows.length) tiles.clear();
  return columns.flatMap((x) =>
    rows.flatMap((y) => {
      const content = tileAt(level, x, y, onArrival);
      const [left, top] = [x * side - corner.x, y * side - corner.y];
      return content ? { ...content, left, top, side, scale: side / extent } : [];
    }),
  );
}

function tileAt(zoom, x, y, onArrival) {
  const name = `${zoom}/${x}/${y}`;
  if (!tiles.has(name)) {
    const arriving = get("map/tiles/{zoom}/{x}/{y}", { zoom, x, y }).then(
      ({ shapes }) => tiles.set(name, { content: contentOf(shapes) }),
      () => tiles.delete(name) && Promise.reject(),
    );
    tiles.set(name, { arriving });
  }
  // A tile that failed is asked for again when the map next moves.
  tiles.get(name).arriving?.then(onArrival, () => {});
  return tiles.get(name).content;
}

function contentOf(shapes) {
  const paths = {};
  for (const { kind, points } of shapes.filter((each) => each.kind in STYLES)) {
    paths[kind] ??= new Path2D();
    const outline = paths[kind];
    outline.moveTo(points[0], points[1]);
    for (let at = 2; at < points.length; at += 2) outline.lineTo(points[at], points[at + 1]);
  }
  return { paths, named: shapes.filter((each) => each.name) };
}

function drawTile(pen, { paths, left, top, side, scale }, zoom) {
  const kinds = Object.keys(STYLES).filter((it) => paths[it] && !(zoom < STYLES[it].fromZoom));
  const stroke = (kind, colour, extraPx) => {
    pen.lineWidth = (Math.max(0.8, STYLES[kind].width * 1.6 ** (zoom - 15)) + extraPx) / scale;
    pen.strokeStyle = colour;
    pen.stroke(paths[kind]);
  };
  pen.save();
  pen.beginPath();
  pen.rect(Math.floor(left), Math.floor(top), Math.ceil(side) + 1, Math.ceil(side) + 1);
  pen.clip();
  pen.transform(scale, 0, 0, scale, left, top);
  for (const kind of kinds.filter((it) => !STYLES[it].casing)) {
    if (STYLES[kind].stroke) stroke(kind, STYLES[kind].stroke, 0);
    else Object.assign(pen, { fillStyle: STYLES[kind].fill }).fill(paths[kind]);
  }
  const roads = kinds.filter((it) => STYLES[it].casing);
  for (const kind of roads) stroke(kind, STYLES[kind].casing, zoom < 13 ? 0.8 : 1.5);
  for (const kind of roads) stroke(kind, STYLES[kind].stroke, 0);
  pen.restore();
}
