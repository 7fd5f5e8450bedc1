// The history of plans, rolling back, and freezing learning.

import { button, byId, make, setText, syncRows } from "./dom.js";
import { when } from "./format.js";
import { startPager } from "./pager.js";
import { state, watch } from "./state.js";
import { order } from "./unlock.js";

const POLL_MS = 5000;

function askToRollBack(id) {
  setText(byId("confirm-title"), `Go back to plan ${id}?`);
  byId("confirm-yes").onclick = () => {
    byId("confirm").close();
    order("rollback", { plan: id }, `Went back to plan ${id}. Learning is frozen.`);
  };
  byId("confirm").showModal();
}

function createRow(plan) {
  const title = [make("strong", "", `Plan ${plan.id}`), make("time")];
  const back = button("", "Roll back", () => askToRollBack(plan.id));
  back.setAttribute("aria-label", `Roll back to plan ${plan.id}`);
  const text = make("div", "grow", ...title, make("p", "", plan.reason));
  return make("li", "", text, make("span", "badge", "in force"), back);
}

function updateRow(row, plan) {
  const inForce = plan.id >= state.status.plan?.id;
  setText(row.querySelector("time"), when(plan.time));
  row.querySelector(".badge").hidden = !inForce;
  row.querySelector("button").hidden = inForce;
}

export function startPlans() {
  const render = (plans) => syncRows(byId("plans"), plans, (plan) => plan.id, createRow, updateRow);
  startPager("plans", "id", POLL_MS, render);
  byId("confirm-no").addEventListener("click", () => byId("confirm").close());
  byId("freeze").addEventListener("click", () => {
    const frozen = !state.status.learning.frozen;
    order("freeze", { frozen }, frozen ? "Learning is frozen. Healing goes on." : "Learning is no longer frozen.");
  });
  watch(["status"], ({ status }) => {
    setText(byId("freeze"), status.learning.frozen ? "Resume learning" : "Freeze learning");
  });
}
