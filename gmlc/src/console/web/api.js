// Requests to the GMLC.

const TOKEN = "gmlc-token";
const PATIENCE_MS = 30_000;

/** An answer with an error status. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {{detail?: string, checks?: Check[]}} problem
   */
  constructor(status, problem) {
    super(problem.detail ?? `status ${status}`);
    this.status = status;
    this.problem = problem;
  }
}

/** The token stays in this tab, and goes when the tab is closed. */
export const token = {
  read: () => sessionStorage.getItem(TOKEN),
  keep: (/** @type {string} */ text) => sessionStorage.setItem(TOKEN, text),
  forget: () => sessionStorage.removeItem(TOKEN),
};

/**
 * @param {string} path Relative to the page, which a proxy may have put under a prefix.
 * @param {Record<string, string | number | boolean | undefined>} query
 */
async function get(path, query = {}, patienceMs = PATIENCE_MS) {
  const url = new URL(path, document.baseURI);
  for (const [name, value] of Object.entries(query)) {
    if (value !== undefined) url.searchParams.set(name, String(value));
  }
  const headers = new Headers(token.read() ? { Authorization: `Bearer ${token.read()}` } : {});
  const reply = await fetch(url, { headers, signal: AbortSignal.timeout(patienceMs) });
  if (!reply.ok) throw new Refusal(reply.status, await reply.json().catch(() => ({})));
  return reply.json();
}

/** Short, since its failure is what marks the page as stale. @type {() => Promise<Status>} */
export const status = () => get("console/v1/status", {}, 5000);
/** @type {(find: string) => Promise<CallList>} */
export const calls = (find) => get("console/v1/calls", { find: find || undefined });
/** @type {(id: string, reveal: boolean) => Promise<Call>} */
export const call = (id, reveal) => get(`console/v1/calls/${id}`, { reveal });
/** @type {() => Promise<Edition>} */
export const edition = () => get("console/v1/map/edition");
/** @type {(bbox?: string) => Promise<Drawing>} */
export const drawing = (bbox) => get("console/v1/map", { bbox });
/** @type {() => Promise<{features: Defect[]}>} */
export const defects = () => get("console/v1/map/defects", {}, 4 * PATIENCE_MS);
/** @type {(lat: number, lon: number, radius?: number) => Promise<Routing>} */
export const route = (lat, lon, radius) => get("console/v1/route", { lat, lon, radius });

/** @returns {Promise<Check[]>} */
export async function checks() {
  try {
    return (await get("readyz", {}, 5000)).checks;
  } catch (error) {
    if (error instanceof Refusal && error.problem.checks) return error.problem.checks;
    throw error;
  }
}

/** @param {unknown} error */
export function explain(error) {
  return error instanceof Refusal ? error.message : "the GMLC does not answer";
}

/**
 * Runs `work` now, and again `pauseMs` after each end, except while the tab is out of sight.
 * @param {number} pauseMs
 * @param {() => Promise<void>} work
 */
export function poll(pauseMs, work) {
  const again = () => setTimeout(() => poll(pauseMs, work), pauseMs);
  if (document.hidden) document.addEventListener("visibilitychange", () => poll(pauseMs, work), { once: true });
  else work().finally(again);
}

/** Tells whether a reply has been overtaken by a later request. */
export class Turns {
  #latest = 0;

  /** @returns {() => boolean} Whether this turn is still the latest. */
  take() {
    const turn = ++this.#latest;
    return () => turn === this.#latest;
  }
}
