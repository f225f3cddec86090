// Says where the reader is, and whether what is on the screen can be trusted.

const pulse = document.getElementById("pulse");
const alarm = document.getElementById("alarm");
const PILLS = {
  live: ["up", "live"],
  stale: ["stale", "in doubt"],
  lost: ["down", "not live"],
  locked: ["unknown", "locked"],
};
let state;
let heardAt;
let title = "";

// A screen reader repeats an alert each time that it is written.
function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function writeTitle() {
  const doubt = state === "lost" || state === "stale" ? "NOT LIVE" : "";
  document.title = [doubt, title, "faultwatch"].filter(Boolean).join(" · ");
}

function warning(reason) {
  if (state === "stale") return reason || "This may be wrong.";
  if (state !== "lost") return "";
  const age = heardAt ? `What you see is from ${heardAt.toLocaleString()}, and may be wrong. ` : "";
  return `${reason} ${age}Trying again.`;
}

export function showConnection(now, reason) {
  state = document.body.dataset.connection = now;
  if (state === "live") heardAt = new Date();
  pulse.className = `pill ${PILLS[state][0]}`;
  write(pulse, PILLS[state][1]);
  write(alarm, warning(reason));
  alarm.hidden = !alarm.textContent;
  writeTitle();
}

export function showTitle(view) {
  title = view.title;
  writeTitle();
  write(document.getElementById("news"), title);
  for (const link of document.querySelectorAll("nav [data-tab]")) {
    link.ariaCurrent = link.dataset.tab === view.tab ? "page" : null;
  }
}
