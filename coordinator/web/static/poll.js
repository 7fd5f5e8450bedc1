// Keeps the state fresh, and notices when the gateway is gone.

import { ApiError, get, getPicture } from "./api.js";
import { toast } from "./dom.js";
import { state, update } from "./state.js";

const STATUS_MS = 1000;
const NODES_MS = 2000;
const SLOW_MS = 4000;

const wakers = new Set();

/** Runs `load` again and again, never two at once, and only while `wanted`. */
export function repeat(pauseMs, load, wanted = () => state.link === "live") {
  let wake = () => {};
  let asked = false;
  const again = () => {
    asked = true;
    wake();
  };
  wakers.add(again);
  (async () => {
    for (;;) {
      asked = false;
      try {
        if (wanted()) await load();
      } catch (error) {
        // A lost gateway or token shows through the status. Anything else must not pass unseen.
        if (!(error instanceof ApiError)) reportError(error);
        else if (![0, 401, 502, 504].includes(error.status)) toast(error.message, true);
      }
      if (!asked) await new Promise((resolve) => setTimeout((wake = resolve), pauseMs));
    }
  })();
  return again;
}

export function refreshNow() {
  for (const again of wakers) again();
}

async function loadFloorPlan() {
  const picture = new Image();
  try {
    picture.src = URL.createObjectURL(await getPicture("floor-plan"));
    await picture.decode();
    update({ floorPlan: picture });
  } catch {
    toast("The floor plan can't be shown.", true);
  }
}

async function loadStatus() {
  try {
    const status = await get("status");
    const restarted = status.run !== state.status?.run;
    const changed = restarted || state.link !== "live" || status.plan?.id !== state.status.plan?.id;
    const fresh = restarted ? { site: await get("site"), floorPlan: null, coverage: null, preview: null } : {};
    update({ ...fresh, status, link: "live", heardAt: Date.now() });
    if (fresh.site?.floor_plan) loadFloorPlan();
    if (changed) refreshNow();
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    update({ link: error.status === 401 ? "locked" : "lost" });
  }
}

async function loadNodes() {
  const { nodes } = await get("nodes");
  update({ nodes, nodeById: new Map(nodes.map((node) => [node.id, node])) });
}

export function startPolling() {
  const inView = () => state.link === "live" && !document.hidden;
  repeat(STATUS_MS, loadStatus, () => true);
  repeat(NODES_MS, loadNodes, inView);
  repeat(SLOW_MS, async () => update({ coverage: await get("coverage") }), inView);
  repeat(SLOW_MS, async () => update({ timeline: (await get("timeline")).points }), inView);
  document.addEventListener("visibilitychange", refreshNow);
}
