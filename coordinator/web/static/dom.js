// Builds and updates elements. Text only ever goes in as text.

export const byId = (id) => document.getElementById(id);

export function make(tag, className = "", ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

export function button(className, text, onClick) {
  const element = make("button", className, text);
  element.type = "button";
  element.addEventListener("click", onClick);
  return element;
}

/** Leaves equal text alone, so that a selection lasts and a screen reader doesn't repeat it. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Makes `list` show `items`. A row that stays keeps its element, and with it the keyboard's focus. */
export function syncRows(list, items, keyOf, create, update = () => {}) {
  const wanted = new Set(items.map((item) => String(keyOf(item))));
  const kept = new Map();
  for (const row of [...list.children]) {
    if (wanted.has(row.dataset.key)) kept.set(row.dataset.key, row);
    else row.remove();
  }
  items.forEach((item, position) => {
    const key = String(keyOf(item));
    const row = kept.get(key) ?? create(item);
    row.dataset.key = key;
    update(row, item);
    if (list.children[position] !== row) list.insertBefore(row, list.children[position] ?? null);
  });
}

const TOAST_MS = 4000;
const ERROR_TOAST_MS = 10000;
let toastTimer;

export function toast(text, isError = false) {
  const element = byId("toast");
  element.textContent = text;
  element.classList.toggle("bad", isError);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (element.textContent = ""), isError ? ERROR_TOAST_MS : TOAST_MS);
}
