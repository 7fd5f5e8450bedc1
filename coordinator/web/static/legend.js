// What stands under the map: its symbols, and the largest blind spots in words.

import { button, byId, make, setText, syncRows } from "./dom.js";
import { percent } from "./format.js";
import { MARKS, circle, drawAlarm, drawMarks, freshPen, hatching } from "./marks.js";
import { update } from "./state.js";

const SIDE_PX = 20;
const MIDDLE = SIDE_PX / 2;
const MARK_PX = 3.5;
const NAMED_SPOTS = 3;

function entry(name, draw) {
  const canvas = make("canvas");
  draw(freshPen(canvas, SIDE_PX, SIDE_PX));
  return make("li", "", canvas, name);
}

export function drawLegend(colours, site) {
  const marks = Object.entries(MARKS).map(([kind, { name }]) =>
    entry(name, (pen) => drawMarks(pen, colours, kind, [[MIDDLE, MIDDLE]], MARK_PX)));
  const alarm = entry("Alarm", (pen) => drawAlarm(pen, colours, MIDDLE, MIDDLE, MARK_PX));
  const covered = entry("Covered", (pen) => {
    Object.assign(pen, { fillStyle: colours.cover, globalAlpha: 0.25 });
    circle(pen, MIDDLE, MIDDLE, 8);
    pen.fill();
  });
  const blind = entry(site.channel === "slotted" ? "Blind spot or collision" : "Blind spot", (pen) => {
    pen.fillStyle = hatching(pen, colours);
    pen.fillRect(3, 3, 14, 14);
  });
  byId("legend").replaceChildren(...marks, alarm, ...(site.recorded ? [] : [covered]), blind);
}

export function describeBlindSpots({ coverage, site }) {
  const expected = coverage?.expected;
  const spots = coverage?.blind_spots.slice(0, NAMED_SPOTS) ?? [];
  const events = site?.recorded ? "the recorded events" : "events";
  const moment = coverage?.stale ? "Before the latest change" : "As the nodes stand";
  const text = expected ? `${moment}, ${percent(expected.loss)} of ${events} would be lost.` : "";
  setText(byId("blind-share"), text + (spots.length ? " Largest blind spots:" : ""));
  const words = ({ x, y, share, out_of_range: far }) =>
    `${percent(share)} at (${Math.round(x)}, ${Math.round(y)})${far ? ", out of range" : ""}`;
  syncRows(byId("blind-spots"), spots, words, (spot) => button("link", words(spot), () => update({ focus: spot })));
}
