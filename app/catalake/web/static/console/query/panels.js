// The schema and the history, beside the editor.

import { button, element, note } from "./parts.js";

const KEY = "catalake.queries";
const MOST_REMEMBERED = 50;

export function showSchema(panel, groups, onChoose) {
  const entry = ({ name, type, about }) =>
    element(
      "li",
      {},
      button(() => onChoose(name), name),
      type && element("span", { className: "type" }, type),
      about && element("div", { className: "muted" }, about),
    );
  const group = ({ kind, title, entries }, at) =>
    element(
      "details",
      { open: at === 0 || kind === "edge" },
      element("summary", {}, title, " ", element("span", { className: "badge" }, String(entries.length))),
      element("ul", { className: "plain" }, entries.map(entry)),
    );
  panel.replaceChildren(...groups.map(group));
}

export class History {
  constructor(panel, languages, onChoose) {
    Object.assign(this, { panel, languages, onChoose });
    addEventListener("storage", () => this.#show());
    this.#show();
  }

  add(language, query) {
    const others = this.#read().filter((entry) => entry.language !== language || entry.query !== query);
    this.#write([{ language, query, at: Date.now() }, ...others].slice(0, MOST_REMEMBERED));
  }

  #read() {
    try {
      const entries = JSON.parse(localStorage.getItem(KEY)) ?? [];
      return entries.filter(({ language, query }) => this.languages[language] && typeof query === "string");
    } catch {
      return [];
    }
  }

  #write(entries) {
    try {
      if (entries.length) localStorage.setItem(KEY, JSON.stringify(entries));
      else localStorage.removeItem(KEY);
      this.#show();
    } catch {
      this.panel.replaceChildren(note("This browser's storage is full or switched off, so it keeps no history."));
    }
  }

  #show() {
    const entries = this.#read().map(({ language, query, at }) => {
      const time = new Date(at).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
      const about = element("span", { className: "muted" }, `${this.languages[language].title} · ${time}`);
      return element("li", {}, button(() => this.onChoose(language, query), about, element("code", {}, query.slice(0, 200))));
    });
    const clear = button(() => {
      this.#write([]);
      document.querySelector("#panels [aria-current]").focus();
    }, "Clear the history");
    this.panel.replaceChildren(
      note("The queries that you run are listed here. They are kept in this browser only."),
      ...(entries.length ? [clear, element("ol", { className: "plain" }, entries)] : []),
    );
  }
}
