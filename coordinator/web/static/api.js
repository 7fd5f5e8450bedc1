// Requests to the gateway, and the token that goes with them.

const TOKEN_KEY = `hushnet-token:${location.pathname}`;
const TIMEOUT_MS = 6000;

export class ApiError extends Error {
  /** `status` is 0 when the gateway didn't answer. */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

function storage(use) {
  try {
    return use(localStorage);
  } catch {
    return null; // Storage is turned off, so the token lasts as long as the page.
  }
}

let token = storage((store) => store.getItem(TOKEN_KEY));

export function setToken(value) {
  token = value;
  storage((store) => (value ? store.setItem(TOKEN_KEY, value) : store.removeItem(TOKEN_KEY)));
}

async function exchange(path, options, read, bearer = token) {
  const headers = { ...options.headers, ...(bearer && { Authorization: `Bearer ${bearer}` }) };
  let response;
  try {
    response = await fetch(`api/v1/${path}`, { signal: AbortSignal.timeout(TIMEOUT_MS), ...options, headers });
    if (response.ok) return await read(response);
  } catch {
    throw new ApiError("the gateway did not answer", 0);
  }
  if (response.status === 401 && bearer && bearer === token) {
    // The gateway has a new token. Reading may need none.
    setToken(null);
    return exchange(path, options, read);
  }
  const body = await response.json().catch(() => ({}));
  throw new ApiError(body.error ?? `the gateway answered ${response.status}`, response.status);
}

const asJson = (response) => response.json();

export const get = (path) => exchange(path, {}, asJson);
export const getPicture = (path) => exchange(path, { signal: null }, (response) => response.blob());

export function post(path, body = {}) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  return exchange(path, options, asJson);
}

/** Keeps the token only if the gateway takes it. */
export async function tryToken(candidate) {
  if (!/^[!-~]+$/.test(candidate)) throw new ApiError("that is not this gateway's token", 401);
  await exchange("status", {}, asJson, candidate);
  setToken(candidate);
}
