// Every node, a page at a time, with those that need attention first.

import { button, byId, make, setText, syncRows } from "./dom.js";
import { ago, battery, condition, count, threshold } from "./format.js";
import { showNode } from "./node-panel.js";
import { state, watch } from "./state.js";

const ROWS = 20;

const urgency = (node) => (node.state === "dead" ? 3 : node.problems.length ? 2 : node.state === "unseen" ? 1 : 0);

const FILTERS = {
  all: () => true,
  attention: urgency,
  standby: (node) => node.standby,
  pinned: (node) => node.pinned,
  unconfirmed: (node) => !node.confirmed,
};

let page = 0;

function createRow({ id }) {
  const name = make("td", "", button("link", make("bdi", "", id), () => showNode(id)), " ", make("bdi", "label"));
  return make("tr", "", name, make("td", "", make("span")), make("td"), make("td"), make("td"));
}

function updateRow(row, node) {
  const [words, tone] = condition(node);
  const badge = row.cells[1].firstChild;
  setText(row.querySelector(".label"), node.label);
  setText(badge, words);
  badge.className = `badge ${tone}`;
  setText(row.cells[2], threshold(node));
  setText(row.cells[3], battery(node));
  setText(row.cells[4], ago(node.last_contact, state.status.time));
  row.classList.toggle("selected", node.id === state.selected);
}

function render() {
  const sought = byId("node-search").value.trim().toLowerCase();
  const nodes = state.nodes
    .filter(FILTERS[byId("node-filter").value])
    .filter((node) => `${node.id} ${node.label}`.toLowerCase().includes(sought))
    .sort((first, second) => urgency(second) - urgency(first));
  const lastPage = Math.max(Math.ceil(nodes.length / ROWS) - 1, 0);
  page = Math.min(Math.max(page, 0), lastPage);
  const shown = nodes.slice(page * ROWS, (page + 1) * ROWS);
  syncRows(byId("node-rows"), shown, (node) => node.id, createRow, updateRow);
  const span = `${count(page * ROWS + 1)} to ${count(page * ROWS + shown.length)} of ${count(nodes.length)}`;
  setText(byId("node-count"), nodes.length ? span : "No node matches.");
  byId("nodes-back").disabled = page === 0;
  byId("nodes-on").disabled = page === lastPage;
}

function turnTo(number) {
  page = number;
  render();
}

export function startNodeTable() {
  watch(["nodes", "selected"], render);
  byId("node-search").addEventListener("input", () => turnTo(0));
  byId("node-filter").addEventListener("change", () => turnTo(0));
  byId("nodes-back").addEventListener("click", () => turnTo(page - 1));
  byId("nodes-on").addEventListener("click", () => turnTo(page + 1));
}
