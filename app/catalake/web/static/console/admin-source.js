// Sends the form of a source in the background, so that typed credentials stay in their fields.

import { fetchPage } from "./admin.js";

const SETS_SHOWN = 50;
const WAITING = {
  repository: "Asking the repository for its formats and sets…",
  preview: "Fetching a few records…",
  add: "Saving…",
};

const part = (id) => document.getElementById(id);
const form = part("source");
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
let asking = new AbortController();
let isAdding = false;

function complain(text) {
  const notice = Object.assign(document.createElement("p"), { className: "notice bad" });
  notice.textContent = text;
  part("outcome").replaceChildren(notice);
}

function offerFilter() {
  const filter = part("set-filter");
  if (!filter) return;
  const sets = [...part("sets").children].map((label) => [label, folded(label.textContent)]);
  filter.hidden = false;
  filter.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
  filter.addEventListener("input", () => {
    const words = folded(filter.value).split(/\s+/);
    let found = 0;
    for (const [label, text] of sets) {
      const isShown = words.every((word) => text.includes(word)) && ++found <= SETS_SHOWN;
      label.hidden = !isShown && !label.firstElementChild.checked;
    }
    const rest = found > SETS_SHOWN ? ` The first ${SETS_SHOWN} are shown.` : "";
    part("sets-shown").textContent = `${found.toLocaleString("en")} found.${rest}`;
  });
}

// Says whether the next step can follow.
async function ask(action, signal) {
  const body = new URLSearchParams(new FormData(form));
  body.set("action", action);
  part("waiting").textContent = WAITING[action];
  const { response, page } = await fetchPage(form.getAttribute("action"), { method: "POST", body, signal });
  if (response.redirected) {
    location.assign(response.url);
    return false;
  }
  const outcome = page.getElementById("outcome");
  if (!outcome) {
    complain(page.querySelector("main p")?.textContent ?? `The server answered ${response.status}.`);
    return false;
  }
  part("outcome").replaceChildren(...outcome.children);
  if (part("outcome").hasChildNodes()) return false;
  part(action).replaceWith(page.getElementById(action));
  if (action === "repository") offerFilter();
  return true;
}

function stopAsking() {
  asking.abort();
  part("waiting").textContent = "";
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (isAdding) return;
  stopAsking();
  const { signal } = (asking = new AbortController());
  const button = event.submitter;
  const looks = part("repository") && !button.dataset.parts ? ["repository", "preview"] : ["preview"];
  isAdding = button.value === "add";
  button.after(part("waiting"));
  try {
    for (const action of isAdding ? ["add"] : looks) {
      if (!(await ask(action, signal))) break;
    }
  } catch {
    if (signal.aborted) return;
    complain("The catalog's server does not answer. Nothing that you typed is lost.");
  } finally {
    isAdding = false;
  }
  part("waiting").textContent = "";
  if (part("outcome").hasChildNodes()) part("outcome").focus();
  else if (button.dataset.parts) part("preview").focus();
});

// Formats, sets and records that were found belong to the address that was looked at.
form.elements.source.addEventListener("input", () => {
  if (isAdding) return;
  stopAsking();
  form.querySelector("button").after(part("waiting"));
  part("outcome").replaceChildren();
  for (const found of form.querySelectorAll("#preview, #repository[data-found]")) {
    found.replaceChildren();
    found.hidden = true;
  }
});

offerFilter();
