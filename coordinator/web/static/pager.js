// Pages through a history, newest first.

import { get } from "./api.js";
import { byId } from "./dom.js";
import { repeat } from "./poll.js";
import { state } from "./state.js";

const ROWS = 50;

/**
 * `name` is the route, the key of its answer and the prefix of its elements' ids; `cursor` is the field
 * that orders its rows. `onNewest` gets the newest rows on every turn, whichever page is open.
 */
export function startPager(name, cursor, pauseMs, render, onNewest = () => {}) {
  const cursors = [];
  let shown = [];
  let run;
  const rows = async (before) => (await get(`${name}?limit=${ROWS + 1}${before ? `&before=${before}` : ""}`))[name];

  const reload = repeat(pauseMs, async () => {
    if (run !== state.status.run) {
      run = state.status.run;
      cursors.length = 0;
      byId(name).replaceChildren();
    }
    const newest = await rows();
    onNewest(newest);
    const page = cursors.length ? await rows(cursors.at(-1)) : newest;
    shown = page.slice(0, ROWS);
    byId(`${name}-empty`).hidden = newest.length > 0;
    byId(`${name}-newer`).disabled = !cursors.length;
    byId(`${name}-older`).disabled = page.length <= ROWS;
    render(shown);
  });

  const turn = (step) => () => {
    step();
    byId(name).scrollTop = 0;
    reload();
  };
  byId(`${name}-older`).addEventListener("click", turn(() => cursors.push(shown.at(-1)?.[cursor])));
  byId(`${name}-newer`).addEventListener("click", turn(() => cursors.pop()));
}
