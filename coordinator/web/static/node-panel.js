// The selected node: its facts, and pinning it.

import { byId, make, setText, toast } from "./dom.js";
import { ago, battery, condition, short, threshold } from "./format.js";
import { state, update, watch } from "./state.js";
import { order } from "./unlock.js";

const metres = (value) => String(Number(value.toFixed(1)));

const FACTS = {
  Label: (node) => node.label,
  State: (node) => condition(node)[0],
  Threshold: threshold,
  Floor: (node) => node.floor !== null && short(node.floor),
  Range: (node) => node.range_m !== null && `${metres(node.range_m)} m`,
  Slot: (node) => state.site.channel === "slotted" && node.slot !== null && String(node.slot),
  Battery: battery,
  "Last contact": (node) => ago(node.last_contact, state.status.time),
  Position: (node) => `${metres(node.x)}, ${metres(node.y)} m`,
};

let opener = null;

/** Selects a node from a list, and takes the keyboard and the map there. */
export function showNode(id) {
  const node = state.nodeById.get(id);
  if (!node) return toast(`${id} is not among the site's nodes.`, true);
  opener = document.activeElement;
  update({ selected: id, focus: node });
  byId("node-name").focus();
}

function render({ selected, nodeById }) {
  const node = nodeById.get(selected);
  byId("node").hidden = !node;
  if (!node) return;
  setText(byId("node-name"), `Node ${node.id}`);
  Object.values(FACTS).forEach((fact, index) => {
    const [term, value] = [0, 1].map((offset) => byId("node-facts").children[2 * index + offset]);
    const text = fact(node) || "";
    setText(value, text);
    term.hidden = value.hidden = !text;
  });
  byId("unpin").hidden = !node.pinned;
}

function offerThreshold({ selected, nodeById }) {
  const value = nodeById.get(selected)?.threshold ?? null;
  byId("pin-threshold").value = value === null ? "" : short(value);
}

function pinTyped(event) {
  event.preventDefault();
  const text = byId("pin-threshold").value.trim().replace("−", "-");
  // "1,500" could be either of two numbers, a thousand times apart.
  const value = Number(/^-?[1-9]\d{0,2},\d{3}$/.test(text) ? NaN : text.replace(",", ".") || NaN);
  if (!Number.isFinite(value)) return toast("A threshold is a number, such as 0.25 or -62.", true);
  order("pin", { node: state.selected, threshold: value }, `Pinned ${state.selected} to ${value}.`);
}

function close() {
  update({ selected: null });
  (opener?.isConnected ? opener : byId("map")).focus();
  opener = null;
}

export function startNodePanel() {
  byId("node-facts").append(...Object.keys(FACTS).flatMap((name) => [make("dt", "", name), make("dd")]));
  watch(["selected", "nodes", "status"], render);
  watch(["selected"], offerThreshold);
  byId("pin-form").addEventListener("submit", pinTyped);
  byId("pin-standby").addEventListener("click", () => {
    order("pin", { node: state.selected, threshold: null }, `Pinned ${state.selected} to standby.`);
  });
  byId("unpin").addEventListener("click", () => {
    order("unpin", { node: state.selected }, `Unpinned ${state.selected}.`);
  });
  byId("node-close").addEventListener("click", close);
  byId("node").addEventListener("keydown", (event) => event.key === "Escape" && close());
}
