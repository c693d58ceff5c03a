// Bar charts. Each bar is also named in words, so no figure is told by colour or length alone.

import { el, longList } from "./dom.js";

/** @typedef {{ name: string, tone: string }} Series */
/** @typedef {{ label: string, values: number[], text: string }} Bar */

const sum = (values) => values.reduce((total, each) => total + Math.max(each, 0), 0);

/** @param {Series[]} series */
const legend = (series) =>
  series.length > 1 &&
  el("p.chart-legend", {}, series.map(({ name, tone }) => el("span", {}, el(`i.${tone}`), name)));

const pieces = (series, values, most, side) =>
  values.map(
    (value, at) =>
      value > 0 && el(`i.${series[at].tone}`, { style: { [side]: `${(100 * value) / most}%` } }),
  );

/**
 * A row for each bar. Its values are stacked, or with `isApart` drawn one below the other.
 * @param {Series[]} series
 * @param {Bar[]} bars
 */
export function barChart(series, bars, isApart = false) {
  const most = Math.max(...bars.flatMap((each) => (isApart ? each.values : sum(each.values))));
  const row = ({ label, values, text }) =>
    el(
      "li",
      {},
      el("div.chart-label", {}, el("strong", {}, label), el("small", {}, text)),
      el("div.chart-bar", { class: isApart && "apart" }, pieces(series, values, most, "width")),
    );
  const list = longList(row, (rows) => el("ul.chart-rows", {}, rows), 10);
  return el("div.chart", {}, legend(series), list.show(bars));
}

/**
 * A column for each bar, as for days or hours. `inWords` gives the scale's top.
 * @param {Series[]} series
 * @param {Bar[]} bars
 */
export function columnChart(series, bars, inWords) {
  const most = Math.max(...bars.map((each) => sum(each.values)));
  const column = ({ label, values, text }) =>
    el(
      "div",
      { role: "img", title: `${label}: ${text}`, "aria-label": `${label}: ${text}` },
      pieces(series, values, most, "height"),
    );
  const isMiddle = (at) => bars.length > 2 && at === bars.length >> 1;
  const marked = bars.filter((_, at) => at === 0 || at === bars.length - 1 || isMiddle(at));
  return el(
    "div.chart",
    {},
    legend(series),
    el("small", {}, inWords(most)),
    el("div.chart-columns", { class: bars.length > 62 && "dense" }, bars.map(column)),
    el("div.chart-label", {}, marked.map((each) => el("small", {}, each.label))),
  );
}
