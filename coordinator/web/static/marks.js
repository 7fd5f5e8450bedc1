// The map's symbols. Each has its own shape, so that none depends on colour.

const FULL_TURN = 2 * Math.PI;
const HATCH_PX = 6;
const COLOURS = ["card", "ink", "faint", "accent", "cover", "bad", "blind", "pin"];

export function palette() {
  const style = getComputedStyle(document.documentElement);
  return Object.fromEntries(COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`)]));
}

export function circle(pen, x, y, radius) {
  pen.moveTo(x + radius, y);
  pen.arc(x, y, radius, 0, FULL_TURN);
}

function polygon(...corners) {
  return (pen, x, y, size) => {
    corners.forEach(([right, down], index) => pen[index ? "lineTo" : "moveTo"](x + right * size, y + down * size));
    pen.closePath();
  };
}

function cross(pen, x, y, size) {
  for (const side of [-1.2, 1.2]) {
    pen.moveTo(x - 1.2 * size, y - side * size);
    pen.lineTo(x + 1.2 * size, y + side * size);
  }
}

const diamond = polygon([0, -1.3], [1.3, 0], [0, 1.3], [-1.3, 0]);
const triangle = polygon([0, -1.7], [1.6, 1.2], [-1.6, 1.2]);
const square = polygon([-1.8, -1.8], [1.8, -1.8], [1.8, 1.8], [-1.8, 1.8]);

/** In the order of drawing. */
export const MARKS = {
  standby: { name: "Standby", trace: (pen, x, y, size) => circle(pen, x, y, 0.8 * size), fill: "card", line: "faint" },
  active: { name: "Active", trace: circle, fill: "accent" },
  unseen: { name: "Never heard", trace: diamond, fill: "card", line: "faint" },
  problem: { name: "Problem", trace: triangle, fill: "blind", line: "ink" },
  dead: { name: "Dead", trace: cross, line: "bad", width: 2.5 },
  pinned: { name: "Pinned", trace: square, line: "pin", width: 1.5 },
};

export function markOf(node, standby) {
  if (node.state !== "alive") return node.state;
  return node.problems.length ? "problem" : standby ? "standby" : "active";
}

export function drawMarks(pen, colours, kind, places, size) {
  const { trace, fill, line, width = 1.1 } = MARKS[kind];
  Object.assign(pen, { fillStyle: colours[fill], strokeStyle: colours[line], lineWidth: width });
  for (const [x, y] of places) {
    pen.beginPath();
    trace(pen, x, y, size);
    if (fill) pen.fill();
    if (line) pen.stroke();
  }
}

export function drawAlarm(pen, colours, x, y, size) {
  Object.assign(pen, { fillStyle: colours.bad, strokeStyle: colours.bad, lineWidth: 2 });
  for (const [radius, paint] of [[size, "fill"], [2.2 * size, "stroke"]]) {
    pen.beginPath();
    circle(pen, x, y, radius);
    pen[paint]();
  }
}

export function hatching(pen, colours) {
  const tile = new OffscreenCanvas(HATCH_PX, HATCH_PX);
  const tilePen = tile.getContext("2d");
  Object.assign(tilePen, { fillStyle: colours.blind, globalAlpha: 0.25 });
  tilePen.fillRect(0, 0, HATCH_PX, HATCH_PX);
  tilePen.globalAlpha = 1;
  for (let step = 0; step < HATCH_PX; step++) tilePen.fillRect(step, HATCH_PX - 1 - step, 1.5, 1.5);
  return pen.createPattern(tile, "repeat");
}

/** Sizes a canvas for this screen's density, clears it, and gives a pen that counts in CSS pixels. */
export function freshPen(canvas, width, height) {
  const [across, down] = [width, height].map((side) => Math.max(Math.round(side * devicePixelRatio), 1));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  return pen;
}
