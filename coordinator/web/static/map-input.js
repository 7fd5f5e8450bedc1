// Mouse, touch and keys on the map.

import { byId } from "./dom.js";

const ZOOM_STEP = 1.6;
const KEY_PAN_PX = 60;
const TAP_SLIP_PX = 5;
const WHEEL_PX_PER_DOUBLING = 300;

function listenToPointers(map, view, { moved, tapped, hovered }) {
  const pointers = new Map();
  let travelPx = 0;
  const placeOf = (event) => {
    const box = map.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  const apart = (first, second) => Math.hypot(first[0] - second[0], first[1] - second[1]);

  map.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    map.setPointerCapture(event.pointerId);
    travelPx = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, placeOf(event));
  });
  map.addEventListener("pointermove", (event) => {
    const [before, now] = [pointers.get(event.pointerId), placeOf(event)];
    if (!before) return hovered(now);
    const other = [...pointers.values()].find((place) => place !== before);
    pointers.set(event.pointerId, now);
    travelPx += apart(before, now);
    if (other) view.zoomBy(apart(now, other) / apart(before, other) || 1, ...other);
    else view.pan(now[0] - before[0], now[1] - before[1]);
    moved();
  });
  map.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travelPx < TAP_SLIP_PX) tapped(placeOf(event));
  });
  map.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  map.addEventListener("pointerleave", () => hovered(null));
  map.addEventListener("wheel", (event) => {
    // Until the map is clicked, the wheel scrolls the page past it.
    if (!event.ctrlKey && document.activeElement !== map) return;
    event.preventDefault();
    view.zoomBy(2 ** (-event.deltaY / WHEEL_PX_PER_DOUBLING), ...placeOf(event));
    moved();
  }, { passive: false });
}

/** Changes `view` and then calls `moved`. `tapped` and `hovered` get a pixel. */
export function listenToMap(map, view, handlers) {
  const keys = {
    ArrowLeft: () => view.pan(KEY_PAN_PX, 0),
    ArrowRight: () => view.pan(-KEY_PAN_PX, 0),
    ArrowUp: () => view.pan(0, KEY_PAN_PX),
    ArrowDown: () => view.pan(0, -KEY_PAN_PX),
    "+": () => view.zoomBy(ZOOM_STEP),
    "=": () => view.zoomBy(ZOOM_STEP),
    "-": () => view.zoomBy(1 / ZOOM_STEP),
    0: () => view.zoomBy(0),
  };
  const press = (key) => {
    keys[key]();
    handlers.moved();
  };
  map.addEventListener("keydown", (event) => {
    if (!(event.key in keys) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    press(event.key);
  });
  for (const [id, key] of [["zoom-in", "+"], ["zoom-out", "-"], ["zoom-fit", "0"]]) {
    byId(id).addEventListener("click", () => press(key));
  }
  listenToPointers(map, view, handlers);
}
