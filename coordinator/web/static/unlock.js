// Asks for the token when it is needed, and sends the operator's orders.

import { post, setToken, tryToken } from "./api.js";
import { byId, setText, toast } from "./dom.js";
import { refreshNow } from "./poll.js";
import { state, watch } from "./state.js";

const dialog = byId("unlock");
const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;

/** Resolves to whether the operator gave the right token. */
function askForToken() {
  if (!dialog.open) {
    dialog.returnValue = byId("token").value = byId("unlock-error").textContent = "";
    dialog.showModal();
  }
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "unlocked"), { once: true });
  });
}

/** Resolves to whether the gateway followed the order. */
export async function order(path, body, done) {
  try {
    await post(path, body);
  } catch (error) {
    if (error.status === 401) return (await askForToken()) && order(path, body, done);
    toast(sentence(error.message) + (error.status ? "" : " The change may not have been made."), true);
    return false;
  }
  if (done) toast(done);
  refreshNow();
  return true;
}

/** A link may carry the token after `#`, the one part of a URL that browsers send to nobody. */
async function takeTokenFromLink() {
  const token = location.hash.match(/^#token=(.+)/)?.[1];
  if (!token) return;
  history.replaceState(null, "", location.pathname + location.search);
  await tryToken(token).then(refreshNow, (error) => toast(sentence(error.message), true));
}

export async function startUnlocking() {
  byId("unlock-cancel").addEventListener("click", () => dialog.close());
  byId("unlock-form").addEventListener("submit", async (event) => {
    event.preventDefault();
    try {
      await tryToken(byId("token").value.trim());
      byId("token").value = "";
      dialog.close("unlocked");
      refreshNow();
    } catch (error) {
      byId("unlock-error").textContent = sentence(error.message);
    }
  });

  const unlocked = () => state.link !== "locked" && state.status?.may_change;
  byId("lock").addEventListener("click", () => {
    if (!unlocked()) return askForToken();
    setToken(null);
    refreshNow();
  });

  let lastLink;
  watch(["link"], ({ link }) => {
    setText(byId("lock"), unlocked() ? "Lock" : "Unlock");
    if (link === "locked" && lastLink !== "locked") askForToken();
    lastLink = link;
  });
  addEventListener("hashchange", takeTokenFromLink);
  await takeTokenFromLink();
}
