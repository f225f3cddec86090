// Copies an edit. Without HTTPS a browser has no clipboard to offer, so the text is selected too.

async function copy(button) {
  const text = button.parentElement.querySelector("pre");
  getSelection().selectAllChildren(text);
  try {
    await navigator.clipboard.writeText(`${text.textContent}\n`);
    button.textContent = "Copied";
  } catch {
    button.textContent = "Selected: copy it now";
  }
}

export function enableCopying() {
  document.addEventListener("click", ({ target }) => target.matches("button[data-copy]") && copy(target));
}
