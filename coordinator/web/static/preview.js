// A replan, shown beside the plan in force until the operator applies or closes it.

import { get } from "./api.js";
import { byId, make, setText } from "./dom.js";
import { counted, percent } from "./format.js";
import { repeat } from "./poll.js";
import { state, update, watch } from "./state.js";
import { order } from "./unlock.js";

const POLL_MS = 1000;
const TITLES = {
  computing: "Computing a new plan…",
  ready: "Preview: the map shows the new plan",
  stale: "The plan in force has changed since this preview. Ask for a new one.",
  failed: "The replan failed",
  none: "This preview is gone. Ask for a new one.",
};

function figureRows({ proposed, current, equal }) {
  const rows = [["New plan", proposed], ["Plan in force", current], ["Equal threshold", equal]];
  return rows.filter(([, score]) => score).map(([name, score]) => {
    const figures = [percent(score.loss), score.tx_per_event.toFixed(2), percent(score.busiest_share)];
    return make("tr", "", make("th", "", name), ...figures.map((figure) => make("td", "", figure)));
  });
}

function remark(preview) {
  if (!preview.proposed) return preview.error ?? "";
  const why = preview.reasons.join("; ");
  const verdict = preview.feasible ? "It meets the loss target" : `It misses the loss target (${why})`;
  return `${verdict}. ${counted(preview.changed, "node")} would change.`;
}

function render({ preview }) {
  byId("preview").hidden = !preview;
  if (!preview) return;
  setText(byId("preview-title"), TITLES[preview.state]);
  setText(byId("preview-note"), remark(preview));
  byId("preview-note").classList.toggle("bad", !preview.feasible);
  byId("preview-figures").hidden = !preview.proposed;
  byId("preview-figures").tBodies[0].replaceChildren(...figureRows(preview));
  byId("preview-apply").disabled = preview.state !== "ready";
}

async function load() {
  const asked = state.preview;
  const preview = await get("preview");
  const unchanged = preview.state === asked.state && preview.id === asked.id;
  if (state.preview === asked && !unchanged) update({ preview });
}

function close() {
  update({ preview: null });
  byId("map").focus();
}

export function startPreview() {
  watch(["preview"], render);
  repeat(POLL_MS, load, () => state.link === "live" && state.preview);
  byId("replan").addEventListener("click", async () => {
    if (!(await order("preview"))) return;
    update({ preview: { state: "computing" } });
    byId("preview").scrollIntoView();
    byId("preview-title").focus();
  });
  byId("preview-apply").addEventListener("click", async () => {
    if (await order("apply", { preview: state.preview.id }, "The new plan is going out to the nodes.")) close();
  });
  byId("preview-close").addEventListener("click", close);
}
