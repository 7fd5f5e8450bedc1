// The site map. Its ground is redrawn when something changes; alarms and the selection move above it.

import { FRESH_MS } from "./alarms.js";
import { byId } from "./dom.js";
import { describeBlindSpots, drawLegend } from "./legend.js";
import { drawGround, looksOf, writeOnMap } from "./map-ground.js";
import { listenToMap } from "./map-input.js";
import { circle, drawAlarm, freshPen, palette } from "./marks.js";
import { state, update, watch } from "./state.js";
import { Viewport } from "./viewport.js";

const PICK_PX = 18;
const RIPPLE_MS = 1500;
const RIPPLE_PX = 34;
const CLOSE_UP_NODES = 50;
const REDRAWN_WHILE_MOVING_UP_TO = 500;
const SETTLE_MS = 150;

const map = byId("map");
const view = new Viewport();
const calm = matchMedia("(prefers-reduced-motion: reduce)");
let colours;
let ground = null;
let groundDue = false;
let settling = 0;
let looks = "";
let frame = 0;
let hovered = null;

function ring(pen, colour, x, y, radius) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: 2 });
  pen.beginPath();
  circle(pen, x, y, radius);
  pen.stroke();
}

/** Returns whether something is still moving. */
function drawLive() {
  const pen = freshPen(byId("map-live"), view.width, view.height);
  const project = view.projection();
  let moving = false;
  for (const alarm of state.freshAlarms) {
    const [ageMs, place] = [performance.now() - alarm.seenAt, project(alarm.x, alarm.y)];
    pen.globalAlpha = Math.min(Math.max(2 * (1 - ageMs / FRESH_MS), 0), 1);
    drawAlarm(pen, colours, ...place, Math.max(ground.size, 4));
    if (ageMs < RIPPLE_MS && !calm.matches) {
      moving = true;
      pen.globalAlpha = 1 - ageMs / RIPPLE_MS;
      ring(pen, colours.bad, ...place, 9 + (RIPPLE_PX * ageMs) / RIPPLE_MS);
    }
  }
  pen.globalAlpha = 1;
  for (const id of new Set([state.selected, hovered])) {
    const node = state.nodeById.get(id);
    if (!node) continue;
    const [x, y] = project(node.x, node.y);
    ring(pen, colours.ink, x, y, 2 * ground.size + 5);
    pen.textAlign = x < view.width / 4 ? "left" : x > (3 * view.width) / 4 ? "right" : "center";
    writeOnMap(pen, colours, `${node.id} ${node.label}`.trim().slice(0, 48), x, y + (y < 40 ? 28 : -20));
  }
  return moving;
}

/** Shifts and stretches the ground as last drawn to match the view as it is now. */
function slideGround() {
  const growth = view.scale / ground.scale;
  const [x, y] = view.projection()(0, 0).map((pixel, axis) => pixel - growth * ground.origin[axis]);
  byId("map-ground").style.transform = `translate(${x}px, ${y}px) scale(${growth})`;
}

function redraw(withGround = false) {
  groundDue ||= withGround;
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    if (!state.site || !state.nodes.length) return;
    if (!ground || (groundDue && !settling)) {
      Object.assign(view, { width: map.clientWidth, height: map.clientHeight });
      ground = drawGround(byId("map-ground"), view, colours, state, byId("show-coverage").checked);
      groundDue = false;
    }
    slideGround();
    map.classList.toggle("zoomed", view.zoom > 1);
    if (drawLive()) redraw();
  });
}

/** A large site takes longer than a frame to draw, so it slides under the finger and is drawn at rest. */
function moved() {
  if (state.nodes.length > REDRAWN_WHILE_MOVING_UP_TO) {
    clearTimeout(settling);
    settling = setTimeout(() => {
      settling = 0;
      redraw();
    }, SETTLE_MS);
  }
  redraw(true);
}

function nodesArrived({ nodes }) {
  const before = looks;
  looks = looksOf(nodes);
  redraw(looks !== before);
}

function nodeAt(place) {
  const project = view.projection();
  let [nearest, leastPx] = [null, PICK_PX];
  for (const node of place ? state.nodes : []) {
    const [x, y] = project(node.x, node.y);
    const apartPx = Math.hypot(x - place[0], y - place[1]);
    if (apartPx < leastPx) [nearest, leastPx] = [node.id, apartPx];
  }
  return nearest;
}

/** Nodes and the floor plan may reach beyond the area. */
function fitSite({ site, nodes }) {
  const bounds = [...site.bounds];
  const corners = site.floor_plan ? [site.floor_plan.bounds.slice(0, 2), site.floor_plan.bounds.slice(2)] : [];
  for (const [x, y] of [...corners, ...nodes.map((node) => [node.x, node.y])]) {
    bounds.splice(0, 2, Math.min(bounds[0], x), Math.min(bounds[1], y));
    bounds.splice(2, 2, Math.max(bounds[2], x), Math.max(bounds[3], y));
  }
  view.setBounds(bounds);
}

/** A selected node stands out by its ring at any zoom; a blind spot needs a close look. */
function bringIntoView({ focus, nodes }) {
  if (!focus.id) view.zoom = Math.max(view.zoom, 2, Math.sqrt(nodes.length / CLOSE_UP_NODES));
  view.centreOn(focus.x, focus.y);
  redraw(true);
}

function recolour() {
  colours = palette();
  if (state.site) drawLegend(colours, state.site);
  redraw(true);
}

export function startMap() {
  watch(["site"], recolour);
  watch(["site", "nodes"], fitSite);
  watch(["site"], () => (looks = ""));
  watch(["nodes"], nodesArrived);
  watch(["floorPlan", "preview"], () => redraw(true));
  watch(["coverage"], ({ site }) => redraw(site.recorded || site.channel === "slotted"));
  watch(["selected", "freshAlarms"], () => redraw());
  watch(["coverage"], describeBlindSpots);
  watch(["focus"], bringIntoView);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", recolour);
  new ResizeObserver(() => redraw(true)).observe(map);
  byId("show-coverage").addEventListener("change", () => redraw(true));
  listenToMap(map, view, {
    moved,
    tapped: (place) => {
      update({ selected: nodeAt(place) });
      if (state.selected !== null) byId("node").scrollIntoView({ block: "nearest" });
    },
    hovered: (place) => {
      hovered = nodeAt(place);
      map.classList.toggle("pointing", hovered !== null);
      redraw();
    },
  });
}
