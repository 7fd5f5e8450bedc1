// The map's lower layer: floor plan, outline, coverage, blind spots and nodes.

import { MARKS, circle, drawMarks, freshPen, hatching, markOf } from "./marks.js";
import { roundStep } from "./viewport.js";

const OUTLINED_UP_TO = 700; // More circles than this are only clutter.
const NAMED_UP_TO = 60;
const SCALE_BAR_PX = 50;
const FONT = "11px sans-serif";

const scratch = document.createElement("canvas");

function outlineOf(site, project) {
  const path = new Path2D();
  for (const ring of site.outline) {
    ring.forEach(([x, y], index) => path[index ? "lineTo" : "moveTo"](...project(x, y)));
    path.closePath();
  }
  return path;
}

function drawFloorPlan(pen, picture, [left, bottom, right, top], project) {
  const [[x0, y0], [x1, y1]] = [project(left, top), project(right, bottom)];
  pen.globalAlpha = 0.75;
  pen.fillStyle = "#fff"; // Drawings with a clear background are made for paper.
  pen.fillRect(x0, y0, x1 - x0, y1 - y0);
  pen.drawImage(picture, x0, y0, x1 - x0, y1 - y0);
  pen.globalAlpha = 1;
}

function paintDiscs(pen, discs, paint) {
  for (const disc of discs) {
    pen.beginPath();
    circle(pen, ...disc);
    pen[paint]();
  }
}

/** The area is hatched, and each node's range rubs the hatching out. What is left is blind. */
function drawCoverage(pen, colours, view, outline, discs) {
  // Masking the discs once is several times faster than clipping each.
  const cover = freshPen(scratch, view.width, view.height);
  Object.assign(cover, { fillStyle: colours.cover, strokeStyle: colours.cover, globalAlpha: 0.11 });
  paintDiscs(cover, discs, "fill");
  cover.globalAlpha = 0.3;
  if (discs.length <= OUTLINED_UP_TO) paintDiscs(cover, discs, "stroke");
  Object.assign(cover, { globalAlpha: 1, globalCompositeOperation: "destination-in" });
  cover.fill(outline, "evenodd");
  pen.drawImage(scratch, 0, 0, view.width, view.height);

  const blind = freshPen(scratch, view.width, view.height);
  blind.fillStyle = hatching(blind, colours);
  blind.fill(outline, "evenodd");
  Object.assign(blind, { fillStyle: "#000", globalCompositeOperation: "destination-out" });
  paintDiscs(blind, discs, "fill");
  pen.drawImage(scratch, 0, 0, view.width, view.height);
}

function drawLostEvents(pen, colours, places) {
  pen.fillStyle = hatching(pen, colours);
  paintDiscs(pen, places.map(([x, y]) => [x, y, 4]), "fill");
}

export function writeOnMap(pen, colours, text, x, y) {
  Object.assign(pen, { font: FONT, fillStyle: colours.ink });
  Object.assign(pen, { strokeStyle: colours.card, lineWidth: 3, lineJoin: "round" });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

function drawScaleBar(pen, colours, view) {
  const metres = roundStep(SCALE_BAR_PX / view.scale);
  pen.fillStyle = colours.ink;
  pen.fillRect(10, view.height - 10, metres * view.scale, 2);
  writeOnMap(pen, colours, `${Number(metres.toPrecision(1))} m`, 10, view.height - 15);
}

/** Changes when a node would be drawn differently; not with every check-in. */
export function looksOf(nodes) {
  return nodes.map((node) => [markOf(node, node.standby), node.pinned, node.range_m]).join();
}

/** Returns the size of the nodes' marks, and the scale and the origin's pixel that it drew with. */
export function drawGround(canvas, view, colours, state, showCoverage) {
  const { site, nodes, floorPlan, coverage } = state;
  const preview = state.preview?.state === "ready" ? state.preview : null;
  const pen = freshPen(canvas, view.width, view.height);
  const [project, scale] = [view.projection(), view.scale];
  const outline = outlineOf(site, project);
  const inView = (x, y, margin) => x > -margin && y > -margin && x < view.width + margin && y < view.height + margin;

  const [shown, discs] = [[], []];
  const places = Object.fromEntries(Object.keys(MARKS).map((kind) => [kind, []]));
  nodes.forEach((node, index) => {
    const [x, y] = project(node.x, node.y);
    const radius = (preview ? preview.ranges_m[index] : node.range_m) * scale;
    if (radius && inView(x, y, radius)) discs.push([x, y, radius]);
    if (!inView(x, y, 8)) return;
    shown.push({ node, x, y });
    places[markOf(node, preview ? preview.thresholds[index] === null : node.standby)].push([x, y]);
    if (node.pinned) places.pinned.push([x, y]);
  });

  pen.fillStyle = colours.card;
  pen.fill(outline, "evenodd");
  if (floorPlan) drawFloorPlan(pen, floorPlan, site.floor_plan.bounds, project);
  if (showCoverage && !site.recorded) drawCoverage(pen, colours, view, outline, discs);
  if (showCoverage && coverage && !preview && (site.recorded || site.channel === "slotted")) {
    drawLostEvents(pen, colours, coverage.lost_at.map((place) => project(...place)));
  }
  Object.assign(pen, { strokeStyle: colours.faint, lineWidth: 1 });
  pen.stroke(outline);

  const spacingPx = Math.sqrt((view.width * view.height) / Math.max(shown.length, 1));
  const size = Math.min(Math.max(spacingPx / 11, 1.8), 5);
  for (const kind in places) drawMarks(pen, colours, kind, places[kind], size);
  if (shown.length <= NAMED_UP_TO && spacingPx > 70) {
    for (const { node, x, y } of shown) writeOnMap(pen, colours, node.id.slice(0, 24), x + 2 * size + 2, y + 4);
  }
  drawScaleBar(pen, colours, view);
  return { size, scale, origin: project(0, 0) };
}
