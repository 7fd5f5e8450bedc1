// The list of alarms, and which of them are new.

import { button, byId, make, setText, syncRows } from "./dom.js";
import { short, when } from "./format.js";
import { showNode } from "./node-panel.js";
import { startPager } from "./pager.js";
import { state, update } from "./state.js";

const POLL_MS = 700;
export const FRESH_MS = 10000;

let known = null;

function noteNew(alarms) {
  const now = performance.now();
  // When the page opens, only an alarm of the last few seconds is news.
  const isNew = (alarm) =>
    known ? !known.has(alarm.id) : Date.parse(state.status.time) - Date.parse(alarm.received) < FRESH_MS;
  const arrived = alarms.filter(isNew).map((alarm) => ({ ...alarm, seenAt: now }));
  known = new Set(alarms.map((alarm) => alarm.id));
  if (arrived.length) setText(byId("alarm-news"), `Alarm from ${arrived[0].node} at ${when(arrived[0].received)}`);
  update({ freshAlarms: [...arrived, ...state.freshAlarms.filter((alarm) => now - alarm.seenAt < FRESH_MS)] });
}

function createRow(alarm) {
  const name = button("link", make("bdi", "", alarm.node), () => showNode(alarm.node));
  const reading = make("span", "note", `reading ${short(alarm.reading)}`);
  return make("li", "", make("time"), make("span", "grow", name, " ", make("bdi", "label")), reading);
}

function updateRow(row, alarm) {
  // A node that lost power can't say how old its report is.
  setText(row.querySelector("time"), alarm.time ? when(alarm.time) : `before ${when(alarm.received)}`);
  setText(row.querySelector(".label"), state.nodeById.get(alarm.node)?.label ?? "");
  row.classList.toggle("fresh", state.freshAlarms.some(({ id }) => id === alarm.id));
}

export function startAlarms() {
  const render = (alarms) => syncRows(byId("alarms"), alarms, (alarm) => alarm.id, createRow, updateRow);
  startPager("alarms", "number", POLL_MS, render, noteNew);
}
