// Fills in the parts of a view that cost more to work out: when their stamp changes, and now and then.

import { patch, showMessage } from "./patch.js";
import { ask } from "./service.js";

const EVERY_MS = 30000;
const loads = new WeakMap();

export function refreshFragments(view) {
  for (const host of view.querySelectorAll("[data-source]")) {
    const version = `${host.dataset.source} ${host.dataset.stamp}`;
    const last = loads.get(host);
    if (!last?.busy && (last?.version !== version || Date.now() - last.at > EVERY_MS)) load(host, version);
  }
}

async function load(host, version) {
  loads.set(host, { busy: true });
  try {
    patch(host, await (await ask(host.dataset.source)).text());
    loads.set(host, { version, at: Date.now() });
  } catch (error) {
    // An old forecast would pass for a current one.
    showMessage(host, "This part cannot be shown", error.message);
    loads.delete(host);
  }
}
