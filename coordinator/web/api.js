// Speaks to the coordinator, and notices when it has gone.

/** The coordinator speaks five times a second, so this is a loss and not a hiccup. */
const SILENCE_MS = 4000;
const RETRY_MS = 1000;
/** Longer than the server waits for the core, so that its reason is heard. */
const PATIENCE_MS = 20000;
const TOKEN_KEY = "shoal-token";

export class Refusal extends Error {
  /** @param {number} status @param {string} why */
  constructor(status, why) {
    super(why);
    this.status = status;
  }
}

/** @param {string} token */
export function keepToken(token) {
  localStorage.setItem(TOKEN_KEY, token);
}

/** Takes the token out of the address bar, where anyone on deck could read it. */
export function takeLinkedToken() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!token) return;
  keepToken(token);
  history.replaceState(null, "", location.pathname);
}

/** @param {string} route @param {RequestInit} options */
export async function call(route, options = {}) {
  const token = localStorage.getItem(TOKEN_KEY);
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${encodeURIComponent(token)}` }) };
  const response = await fetch(`api/${route}`, { signal: AbortSignal.timeout(PATIENCE_MS), ...options, headers });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({ error: response.statusText }));
  throw new Refusal(response.status, error);
}

/** Returns the answer, or throws an error whose message is for the operator. @param {string} route @param {object} body */
export async function post(route, body) {
  try {
    return await (await call(route, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) })).json();
  } catch (error) {
    const why = error instanceof Refusal ? `Not accepted: ${error.message}` : "No answer: it may NOT have reached the coordinator.";
    throw new Error(why, { cause: error });
  }
}

/**
 * Follows the coordinator's stream for ever. EventSource would do, but it cannot send a token.
 * @param {(name: string, data: any) => void} hear
 * @param {(error: unknown) => void} lose Called after each failed attempt.
 */
export async function follow(hear, lose) {
  for (;;) {
    const line = new AbortController();
    const hangUpLater = () => setTimeout(() => line.abort(), SILENCE_MS);
    let watchdog = hangUpLater();
    try {
      const { body } = await call("events", { signal: line.signal });
      for await (const [name, data] of messages(body)) {
        clearTimeout(watchdog);
        watchdog = hangUpLater();
        hear(name, JSON.parse(data));
      }
      lose(null);
    } catch (error) {
      lose(error);
    }
    clearTimeout(watchdog);
    line.abort();
    await new Promise((resume) => setTimeout(resume, RETRY_MS));
  }
}

/** @param {Response["body"]} body */
async function* messages(body) {
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader?.read(); chunk && !chunk.done; chunk = await reader?.read()) {
    const blocks = (rest + chunk.value).split("\n\n");
    rest = blocks.pop() ?? "";
    yield* blocks.map((block) => block.split("\n").map((field) => field.slice(field.indexOf(" ") + 1)));
  }
}
