// What all pages of the administration share.

const FOCUSABLE = "a, button, [tabindex]";

// Without the user name and password that the page's own address may hold, which fetch refuses.
export const own = (path) => new URL(path, location.origin);

export async function fetchPage(path, options = {}) {
  const response = await fetch(own(path), { headers: { Accept: "text/html" }, ...options });
  return { response, page: new DOMParser().parseFromString(await response.text(), "text/html") };
}

function update(region, fresh) {
  if (!fresh || region.isEqualNode(fresh)) return;
  const focused = [...region.querySelectorAll(FOCUSABLE)].indexOf(document.activeElement);
  const label = document.activeElement.textContent;
  region.replaceChildren(...fresh.childNodes);
  const same = region.querySelectorAll(FOCUSABLE)[focused];
  // Never another button than the one that had the focus.
  if (same?.textContent === label || same?.matches(".scroll")) same.focus({ preventScroll: true });
}

async function follow() {
  for (let isBusy = true, pause = 500; isBusy; ) {
    await new Promise((resolve) => setTimeout(resolve, pause));
    if (document.hidden) continue;
    const began = performance.now();
    const { response, page } = await fetchPage(location.pathname + location.search).catch(() => ({}));
    // The page is gone or the password has changed, and asking on would only count as guessing.
    if ([401, 404].includes(response?.status)) return location.reload();
    document.getElementById("offline").hidden = Boolean(response?.ok);
    pause = Math.min(Math.max(response?.ok ? 1000 : 3000, 5 * (performance.now() - began)), 10_000);
    if (!response?.ok) continue;
    document.title = page.title;
    for (const region of document.querySelectorAll("[data-live]")) {
      update(region, page.getElementById(region.id));
    }
    isBusy = Boolean(page.querySelector("[data-busy]"));
  }
}

if (document.querySelector("[data-busy]")) follow();

for (const button of document.querySelectorAll("[data-rows] > button")) {
  button.hidden = false;
  button.addEventListener("click", () => {
    const last = [...button.parentElement.querySelectorAll(".entry")].at(-1);
    const row = last.cloneNode(true);
    for (const input of row.children) input.value = "";
    last.after(row);
    row.firstElementChild.focus();
  });
}

for (const button of document.querySelectorAll("[data-working]")) {
  button.form.addEventListener("submit", () => {
    button.textContent = button.dataset.working;
    button.disabled = true;
  });
}
