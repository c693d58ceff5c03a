// Labelled lines of latitude and longitude: the bearings that a map with no streets can give.

const STEPS_DEG = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 90];
const MIN_GAP_PX = 110;

export function graticule() {
  const canvas = L.DomUtil.create("canvas", "graticule");
  const Layer = L.Layer.extend({
    onAdd(map) {
      map.getContainer().prepend(canvas);
      draw(map, canvas);
    },
    onRemove: () => canvas.remove(),
    getEvents() {
      const redraw = ({ target }) => draw(target, canvas);
      return { move: redraw, resize: redraw };
    },
  });
  return new Layer();
}

function draw(map, canvas) {
  const [size, bounds] = [map.getSize(), map.getBounds()];
  if (!size.x) return;
  canvas.width = size.x * devicePixelRatio;
  canvas.height = size.y * devicePixelRatio;
  const pen = canvas.getContext("2d");
  const style = getComputedStyle(canvas);
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `10px ${style.fontFamily}`;
  const leastDeg = ((bounds.getEast() - bounds.getWest()) * MIN_GAP_PX) / size.x;
  const step = STEPS_DEG.find((each) => each >= leastDeg) ?? STEPS_DEG.at(-1);

  function mark(line, degrees, sides, labelAt) {
    pen.fillStyle = style.borderColor;
    pen.fillRect(...line);
    pen.fillStyle = style.color;
    pen.fillText(`${Number(Math.abs(degrees).toFixed(3))}°${sides[+(degrees < 0)]}`, ...labelAt);
  }

  for (const lon of multiples(step, bounds.getWest(), bounds.getEast())) {
    const { x } = map.latLngToContainerPoint([0, lon]);
    mark([x, 0, 1, size.y], L.Util.wrapNum(lon, [-180, 180], true), "EW", [x + 4, 12]);
  }
  pen.textAlign = "right";
  for (const lat of multiples(step, bounds.getSouth(), bounds.getNorth())) {
    const { y } = map.latLngToContainerPoint([lat, 0]);
    mark([0, y, size.x, 1], lat, "NS", [size.x - 5, y - 4]);
  }
}

function* multiples(step, from, to) {
  for (let index = Math.ceil(from / step); index * step <= to; index++) yield index * step;
}
