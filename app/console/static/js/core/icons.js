// Pictures drawn as SVG: the tabs' icons, and QR codes.

const SVG = "http://www.w3.org/2000/svg";

const CAR = "M4 16v-4l2-6h12l2 6v4zM4 12h16M7 16v2.5M17 16v2.5";
const PLUS = "M12 3a9 9 0 1 0 0 18a9 9 0 0 0 0-18M12 8v8M8 12h8";
const ICONS = {
  Attention: "M12 4l9 16H3zM12 10v4M12 17v.1",
  Clusters:
    "M12 3l3 3l-3 3l-3-3zM6 14l3 3l-3 3l-3-3zM18 14l3 3l-3 3l-3-3zM10 8l-3 6M14 8l3 6M9 17h6",
  Households: "M3 11l9-7l9 7M6 9v11h12V9M10 20v-6h4v6",
  Vehicles: CAR,
  Book: PLUS,
  Rentals: "M3 7h18v3a2 2 0 0 0 0 4v3H3v-3a2 2 0 0 0 0-4zM14 7v10",
  Plan: "M4 6h9M9 12h11M6 18h8",
  Upload: "M12 15V4M8 8l4-4l4 4M4 15v5h16v-5",
  Report: "M4 4v16h16M9 16v-5M13 16V7M17 16v-3",
  Money: "M3 6h18v12H3zM12 9.5a2.5 2.5 0 1 0 0 5a2.5 2.5 0 0 0 0-5",
  Keys: "M8 11a4 4 0 1 0 0 8a4 4 0 0 0 0-8M11 12l8-8M16 7l3 3",
  People:
    "M9 5a3 3 0 1 0 0 6a3 3 0 0 0 0-6M3 19c1-6 11-6 12 0M16 5a3 3 0 0 1 0 6M18 14q2.5 1.5 3 5",
  Webhooks: "M4 12h13M13 7l5 5l-5 5M21 5v14",
  Charger: "M13 3L5 14h6l-1 7l8-11h-6z",
  Today: CAR,
  Trips: "M4 6h16v14H4zM4 10h16M8 4v4M16 4v4",
  Account: "M12 4a4 4 0 1 0 0 8a4 4 0 0 0 0-8M4 20c1-7 15-7 16 0",
};

function picture(size, outline, attributes) {
  const [svg, path] = ["svg", "path"].map((tag) => document.createElementNS(SVG, tag));
  const all = { viewBox: `0 0 ${size} ${size}`, ...attributes };
  for (const [name, value] of Object.entries(all)) svg.setAttribute(name, value);
  path.setAttribute("d", outline);
  svg.append(path);
  return svg;
}

export const icon = (name) => picture(24, ICONS[name], { class: "icon", "aria-hidden": "true" });

export function qrCode(rows) {
  const squares = rows.flatMap((row, y) =>
    [...row].map((square, x) => (square === "1" ? `M${x} ${y}h1v1h-1z` : "")),
  );
  const attributes = { class: "qr-code", role: "img", "aria-label": "QR code of the link" };
  return picture(rows.length, squares.join(""), attributes);
}
