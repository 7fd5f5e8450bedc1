// What the page knows. Each part of the page watches the keys it shows.

export const state = {
  link: "connecting", // or "live", "lost", "locked"
  heardAt: null,
  status: null,
  site: null,
  floorPlan: null,
  nodes: [],
  nodeById: new Map(),
  coverage: null,
  timeline: [],
  freshAlarms: [], // Those that came in the last few seconds, each with its `seenAt`.
  preview: null,
  selected: null,
  focus: null, // A place that the map should bring into view.
};

const watchers = [];

export function watch(keys, render) {
  watchers.push({ keys, render });
}

export function update(changes) {
  Object.assign(state, changes);
  for (const { keys, render } of watchers) {
    if (keys.some((key) => key in changes)) render(state);
  }
}
