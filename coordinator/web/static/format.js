// Figures, times and nodes in words.

const NOTHING = "–";
const NBSP = "\u00a0";
const clock = new Intl.DateTimeFormat(undefined, { timeStyle: "medium" });
const dayAndClock = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });

export const count = (value) => value.toLocaleString("en");
export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
export const percent = (share) => `${(100 * share).toFixed(2)}${NBSP}%`;
export const short = (value) => String(Number(value.toPrecision(4)));

export function when(time) {
  const date = new Date(time);
  return (date.toDateString() === new Date().toDateString() ? clock : dayAndClock).format(date);
}

/** `now` is the gateway's time, since this device's clock may differ. */
export function ago(time, now) {
  if (time === null) return "never";
  const seconds = Math.max(0, (Date.parse(now) - Date.parse(time)) / 1000);
  for (const [unit, size] of [["days", 86400], ["h", 3600], ["min", 60]]) {
    if (seconds >= 2 * size) return `${Math.floor(seconds / size)}${NBSP}${unit} ago`;
  }
  return `${Math.floor(seconds)}${NBSP}s ago`;
}

export function threshold(node) {
  if (node.threshold === null && !node.standby) return "no plan yet";
  const notes = [node.pinned && "pinned", !node.confirmed && "not confirmed"].filter(Boolean);
  return [node.standby ? "standby" : short(node.threshold), ...notes].join(", ");
}

export function battery(node) {
  if (node.battery_mv === null) return NOTHING;
  return `${node.battery_percent}${NBSP}% (${(node.battery_mv / 1000).toFixed(2)}${NBSP}V)`;
}

/** The words for a node's state, and the class of their badge. */
export function condition(node) {
  if (node.state === "dead") return ["dead", "bad"];
  if (node.state === "unseen") return ["never heard", "quiet"];
  return node.problems.length ? [node.problems.join(", "), "warn"] : ["alive", ""];
}
