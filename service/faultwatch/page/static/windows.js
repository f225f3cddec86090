// Adds and ends maintenance windows. The dialog stands outside the view, so that no update disturbs it.

import { Refusal, send } from "./service.js";
import { token } from "./token.js";

const ROUTE = "api/v1/windows";
const dialog = document.getElementById("window");
const form = dialog.querySelector("form");
const part = (name) => document.getElementById(`window-${name}`);
// The name of the window to end, or undefined while one is being added.
let ending;

function say(...messages) {
  const paragraph = ([className, textContent]) => Object.assign(document.createElement("p"), { className, textContent });
  part("reply").replaceChildren(...messages.map(paragraph));
}

function showFields(shown) {
  part("fields").hidden = part("fields").disabled = !shown;
}

function open({ addWindow, endWindow, action = "Add", components }) {
  ending = endWindow;
  part("title").textContent = ending ? `${action} this window?` : "Add a window";
  part("send").textContent = `${action} the window`;
  part("send").hidden = false;
  part("question").hidden = !ending;
  part("question").textContent = ending ? `It covers ${components}. Whatever is down without a window counts as a failure.` : "";
  showFields(!ending);
  if (addWindow) form.elements.components.value = addWindow;
  say();
  dialog.showModal();
}

// The field keeps the ingest token until the page is loaded again. It is never stored.
const bearer = () => form.elements.token.value.trim() || token();

async function add() {
  const { components, start, duration, detail } = Object.fromEntries(new FormData(form));
  const wanted = {
    components: components.split(",").map((name) => name.trim()).filter(Boolean),
    start: start ? new Date(start).toISOString() : undefined,
    duration: duration.trim(),
    detail: detail || undefined,
  };
  const receipt = await (await send("POST", ROUTE, wanted, bearer())).json();
  const [from, to] = [receipt.start, receipt.end].map((time) => new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" }));
  const unused = receipt.unused.length ? [["notice", `No model names ${receipt.unused.join(", ")}. Check the spelling.`]] : [];
  const warnings = receipt.warnings.map((text) => ["notice grave", text]);
  say(["", `Added for ${receipt.components.join(", ")}, from ${from} to ${to}.`], ...warnings, ...unused);
  showFields(false);
  part("send").hidden = true;
  part("close").focus();
}

async function end() {
  await send("DELETE", `${ROUTE}/${encodeURIComponent(ending)}`, undefined, bearer());
  dialog.close();
}

function explain(error) {
  if (!(error instanceof Refusal)) {
    say(["notice grave", "The service did not answer. Look at the list of windows before you try again."]);
    return;
  }
  say(["notice grave lines", `Refused: ${error.message}`]);
  if (error.status === 401 || error.status === 403) {
    part("token").hidden = false;
    form.elements.token.value = "";
    form.elements.token.focus();
  }
}

export function enableWindows(changed) {
  let busy = false;
  document.addEventListener("click", ({ target }) => {
    const button = target.closest("[data-add-window], [data-end-window]");
    if (button) open(button.dataset);
  });
  part("close").addEventListener("click", () => dialog.close());
  document.getElementById("forget").addEventListener("click", () => form.reset());
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    try {
      await (ending ? end() : add());
      part("token").hidden = true;
      changed();
    } catch (error) {
      explain(error);
    } finally {
      busy = false;
    }
  });
}
