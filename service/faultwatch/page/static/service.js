// Asks the service, with the token if there is one.

import { token } from "./token.js";

const GIVE_UP_MS = 60000;

export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

const authorization = (bearer) => (bearer ? { Authorization: `Bearer ${bearer}` } : {});

export async function ask(address, signal) {
  const url = new URL(address, location.href);
  url.searchParams.set("zone", Intl.DateTimeFormat().resolvedOptions().timeZone ?? "UTC");
  return request(url, { headers: authorization(token()) }, signal);
}

export function send(method, address, body, bearer) {
  const headers = { "Content-Type": "application/json", ...authorization(bearer) };
  return request(address, { method, headers, body: JSON.stringify(body) });
}

async function request(url, options, signal) {
  const reply = await fetch(url, {
    ...options,
    signal: AbortSignal.any([AbortSignal.timeout(GIVE_UP_MS), ...(signal ? [signal] : [])]),
  });
  if (!reply.ok) {
    const problem = await reply.json().catch(() => null);
    // Only faultwatch can say that something is not there; a proxy's 404 means that faultwatch is not.
    if (!problem?.detail) throw new Error(`HTTP ${reply.status}`);
    throw new Refusal(reply.status, problem.detail);
  }
  // A proxy's sign-in page comes with 200 too.
  if (!reply.headers.has("Faultwatch-Stale")) throw new Error("something else answered");
  return reply;
}
