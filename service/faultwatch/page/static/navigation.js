// Follows links and forms with no reload. The address holds all that the page shows, what-ifs included.

// These change how a thing is shown, and not which.
const DETAILS = ["set", "gate", "skip", "past", "horizon", "q", "open", "around"];

function subject(search) {
  const query = new URLSearchParams(search);
  for (const key of DETAILS) query.delete(key);
  query.sort();
  return query.toString();
}

function addressOf(form) {
  const query = new URLSearchParams([...new FormData(form)].filter(([, value]) => value));
  if (query.has("suppose")) query.append("set", `${query.get("suppose")}=${query.get("is")}`);
  query.delete("suppose");
  query.delete("is");
  return query.size ? `?${query}` : location.pathname;
}

export function onNavigation(moved) {
  let shown = subject(location.search);

  function arrive() {
    const before = shown;
    shown = subject(location.search);
    moved({ elsewhere: shown !== before });
  }

  function go(address, method = "pushState") {
    history[method](null, "", address);
    arrive();
  }

  document.addEventListener("click", (event) => {
    const address = event.target.closest("a[href]")?.getAttribute("href");
    const plain = !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);
    if (plain && (address === "./" || address?.startsWith("?"))) {
      event.preventDefault();
      go(address);
    }
  });
  document.getElementById("view").addEventListener("submit", (event) => {
    event.preventDefault();
    go(addressOf(event.target));
  });
  document.addEventListener("input", ({ target }) => {
    if (target.type === "search") go(addressOf(target.form), "replaceState");
  });
  document.addEventListener("keydown", (event) => {
    const search = document.querySelector("input[type=search]");
    if (event.key === "/" && search && !event.target.matches("input, select")) {
      event.preventDefault();
      search.focus();
    }
  });
  addEventListener("popstate", arrive);
}
