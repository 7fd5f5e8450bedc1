// The bar at the top, the banner under it, and the four tiles.

import { byId, setText } from "./dom.js";
import { count, percent, when } from "./format.js";
import { watch } from "./state.js";

function link({ link, status, heardAt }) {
  if (link === "locked") return ["Locked", "quiet", ""];
  if (link === "lost") {
    const since = heardAt ? ` since ${when(heardAt)}. What you see is out of date, and new alarms don't show` : "";
    return ["No connection", "bad", `No answer from the gateway${since}. Trying again…`];
  }
  if (status.troubles.length) return ["Trouble", "bad", `Gateway trouble: ${status.troubles.join("; ")}.`];
  return ["Live", "", ""];
}

function renderBar(state) {
  const [word, tone, banner] = link(state);
  const name = state.link === "locked" ? "" : (state.status?.site ?? "");
  setText(byId("link"), word);
  byId("link").className = `badge ${tone}`;
  setText(byId("banner"), banner);
  byId("banner").hidden = !banner;
  setText(byId("site-name"), name);
  byId("main").hidden = !name;
  byId("main").classList.toggle("stale", state.link === "lost");
  const [alarm] = state.link === "live" ? state.freshAlarms : [];
  setText(byId("alarm-badge"), alarm ? `Alarm: ${alarm.node}` : "");
  byId("alarm-badge").hidden = !alarm;
  const news = tone === "bad" ? word : alarm && "Alarm";
  document.title = [news, name, "hushnet"].filter(Boolean).join(" · ");
}

function tile(id, figure, notes, attention = false) {
  const card = byId(id);
  setText(card.querySelector("strong"), figure);
  setText(card.querySelector("p"), notes.filter(Boolean).join(", "));
  card.classList.toggle("attention", attention);
}

function renderFigures({ measured, max_loss: target }, expected, recorded) {
  const figures = measured ?? expected;
  const goal = `target ${percent(target)}`;
  if (!figures) {
    tile("tile-loss", "–", [goal]);
    tile("tile-reports", "–", ["no figures yet"]);
    return;
  }
  const forecast = recorded ? "on the recording that it was planned from" : "expected";
  const source = measured ? `of the last ${count(measured.events)} sensed` : forecast;
  // Chance alone often puts a figure just over its target.
  const isOver = (score) => Boolean(score && score.loss_interval[0] > target);
  // Journals lag, and can't show what no living node senses.
  const warning = measured && isOver(expected) && `${percent(expected.loss)} expected`;
  const over = isOver(measured) || isOver(expected);
  tile("tile-loss", percent(figures.loss), [source, warning, over ? `over the ${goal}` : goal], over);
  const equal = measured && `${measured.equal_tx_per_event.toFixed(2)}, losing ${percent(measured.equal_loss)}`;
  tile("tile-reports", figures.tx_per_event.toFixed(2), [equal ? `equal threshold: ${equal}` : source]);
}

function renderTiles({ status, coverage, site }) {
  if (!status) return;
  const { nodes, plan, learning } = status;
  const troubled = [[nodes.dead, "dead"], [nodes.unseen, "never heard"], [nodes.with_problems, "with a problem"]];
  const notes = troubled.filter(([number]) => number).map(([number, words]) => `${count(number)} ${words}`);
  const alive = `${count(nodes.alive)} of ${count(nodes.total)}`;
  tile("tile-nodes", alive, [...notes, `${count(nodes.standby)} on standby`], nodes.dead > 0);
  renderFigures(status, coverage?.expected, site.recorded);
  tile("tile-plan", plan ? `Plan ${plan.id}` : "None yet", [
    plan ? `${count(nodes.confirmed)} confirmed` : "being computed",
    `learning ${learning.frozen ? "frozen" : learning.method === "off" ? "off" : "on"}`,
  ]);
}

export function startSummary() {
  watch(["link", "freshAlarms"], renderBar);
  watch(["status", "coverage"], renderTiles);
}
