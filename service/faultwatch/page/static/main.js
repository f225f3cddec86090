// Keeps the view that the address names on the screen, and current.

import { enableCopying } from "./copying.js";
import { enableDownloads } from "./downloads.js";
import { showConnection, showTitle } from "./masthead.js";
import { onNavigation } from "./navigation.js";
import { refreshFragments } from "./fragments.js";
import { patch, showMessage } from "./patch.js";
import { ask, Refusal } from "./service.js";
import { enableThemeSwitch } from "./theme.js";
import { askForToken, onToken } from "./token.js";
import { enableWindows } from "./windows.js";

const EVERY_MS = 2000;
const HIDDEN_EVERY_MS = 15000;
const PATIENCE_MS = 6000;

const view = document.getElementById("view");
let request = new AbortController();
let next;
let arriving = false;

async function refresh() {
  request.abort();
  clearTimeout(next);
  const { signal } = (request = new AbortController());
  // A service that hangs is as lost as one that refuses, but a slow answer is still welcome.
  const overdue = setTimeout(showConnection, PATIENCE_MS, "lost", "Lost the service: it is not answering.");
  try {
    const reply = await ask(`page/view${location.search}`, signal);
    patch(view, await reply.text());
    const doubts = decodeURIComponent(reply.headers.get("Faultwatch-Doubts") ?? "");
    showConnection(reply.headers.get("Faultwatch-Stale") === "true" ? "stale" : "live", doubts);
    settle();
  } catch (error) {
    if (signal.aborted) return;
    if (!(error instanceof Refusal)) showConnection("lost", "Lost the service: it cannot be reached.");
    else if (error.status >= 500) showConnection("lost", `The service has no answer: ${error.message}.`);
    else if (error.status === 401 || error.status === 403) return lock(error);
    else explain(error);
  } finally {
    clearTimeout(overdue);
  }
  next = setTimeout(refresh, document.hidden ? HIDDEN_EVERY_MS : EVERY_MS);
}

function settle() {
  showTitle(view.firstElementChild.dataset);
  refreshFragments(view);
  if (arriving) {
    scrollTo(0, 0);
    view.focus({ preventScroll: true });
    arriving = false;
  }
}

function explain(refusal) {
  showMessage(view, refusal.status === 404 ? "Not found" : "This cannot be shown", refusal.message);
  showConnection("live");
  settle();
}

function lock(refusal) {
  patch(view, "");
  showConnection("locked");
  showTitle({ title: "Token needed" });
  askForToken(refusal);
}

onNavigation(({ elsewhere }) => {
  arriving ||= elsewhere;
  refresh();
});
onToken(refresh);
enableCopying();
enableDownloads();
enableThemeSwitch();
enableWindows(refresh);
document.addEventListener("visibilitychange", () => document.hidden || refresh());
refresh();
