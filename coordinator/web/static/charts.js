// Loss and reports per event over time, each beside the equal threshold's.

import { byId } from "./dom.js";
import { percent, short, when } from "./format.js";
import { state, watch } from "./state.js";
import { roundStep } from "./viewport.js";

const MARGIN = { left: 44, right: 8, top: 12, bottom: 22 };
const GRID_LINES = 5;

function shape(tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

function draw(svg, key, { tick, words, target }) {
  const points = state.timeline;
  const { width, height } = svg.getBoundingClientRect();
  const [left, right, bottom] = [MARGIN.left, width - MARGIN.right, height - MARGIN.bottom];
  const series = { equal: `equal_${key}`, plan: key };
  const highest = Math.max(target ?? 0, ...points.flatMap((point) => [point[series.plan], point[series.equal]])) || 1;
  const step = roundStep(highest / GRID_LINES);
  const steps = Math.floor(highest / step) + 1;
  const [first, last] = [points[0], points.at(-1)];
  const spanMs = Date.parse(last.time) - Date.parse(first.time);
  const x = (point) => right - (spanMs && ((right - left) * (Date.parse(last.time) - Date.parse(point.time))) / spanMs);
  const y = (value) => bottom - ((bottom - MARGIN.top) * value) / (steps * step);
  const level = (value, name) => shape("path", { class: name, d: `M${left} ${y(value)}H${right}` });

  const parts = [];
  for (let line = 0; line <= steps; line++) {
    const place = { x: left - 6, y: y(line * step) + 4, "text-anchor": "end" };
    parts.push(level(line * step, "grid"), shape("text", place, tick(line * step)));
  }
  if (target !== undefined) parts.push(level(target, "target"));
  for (const [name, field] of Object.entries(series)) {
    const corners = points.map((point) => `${x(point)} ${y(point[field])}`);
    parts.push(shape("path", { class: name, d: `M${corners.join("L")}` }));
    parts.push(shape("path", { class: `${name} end`, d: `M${corners.at(-1)}h0` }));
  }
  if (spanMs) parts.push(shape("text", { x: left, y: height - 4 }, when(first.time)));
  parts.push(shape("text", { x: right, y: height - 4, "text-anchor": "end" }, when(last.time)));
  svg.replaceChildren(...parts);
  const latest = `${words(last[series.plan])}; with an equal threshold ${words(last[series.equal])}`;
  svg.setAttribute("aria-label", `${svg.previousElementSibling.textContent}, latest: ${latest}`);
}

function render() {
  const empty = !state.timeline.length;
  byId("charts-empty").hidden = !empty;
  byId("charts").hidden = empty;
  if (empty) return;
  const target = state.status.max_loss;
  draw(byId("chart-loss"), "loss", { tick: (share) => `${short(100 * share)} %`, words: percent, target });
  draw(byId("chart-reports"), "tx_per_event", { tick: short, words: (value) => value.toFixed(2) });
}

export function startCharts() {
  watch(["timeline"], render);
  addEventListener("resize", render);
}
