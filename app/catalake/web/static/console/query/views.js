// The views of a result. Each takes the server's answer and gives the elements to show.

import { GraphView } from "/static/console/graph.js";
import { ask, button, counted, element, note } from "./parts.js";

const ROWS_AT_ONCE = 100;
const ITEMS_SHOWN = 4;
const TEXT_SHOWN = 240;
const JSON_SHOWN = 200_000;

const isNumber = (value) => typeof value === "number" || JSON.isRawJSON?.(value);
export const asJson = (answer) => JSON.stringify(answer.objects, null, 2);

function region(name, content) {
  return element("div", { className: "scroll", tabIndex: 0, role: "region", ariaLabel: name }, content);
}

/** Shows the first part of something long, and all of it on request. */
function shortened(first, label, whole) {
  const holder = element("div", { tabIndex: -1 }, first);
  const more = button(() => {
    holder.replaceChildren(whole());
    holder.focus();
  }, label);
  holder.append(Object.assign(more, { className: "more" }));
  return holder;
}

function recordLink({ id, text, title }, row) {
  const link = element("a", { href: `/records/${encodeURIComponent(id)}`, className: "id" }, text);
  return row.includes(title) ? link : element("div", {}, link, element("div", { dir: "auto", className: "title" }, title));
}

function shown(value, records, row) {
  if (value === null) return element("span", { className: "muted" }, "–");
  if (records.has(value)) return recordLink(records.get(value), row);
  if (typeof value === "string") {
    const text = (content) => element("div", { dir: "auto", className: content.length > 32 ? "long" : "short" }, content);
    if (value.length <= TEXT_SHOWN) return text(value);
    return shortened(text(`${Array.from(value).slice(0, TEXT_SHOWN - 40).join("")}…`), "Show all", () => text(value));
  }
  if (typeof value !== "object" || isNumber(value)) return JSON.stringify(value);
  const [entries, siblings] = [Object.entries(value), Object.values(value)];
  const inner = (item) => shown(item, records, siblings);
  const list = (some) =>
    Array.isArray(value)
      ? element("ul", { className: "plain" }, some.map(([, item]) => element("li", {}, inner(item))))
      : element("dl", {}, some.flatMap(([key, item]) => [element("dt", {}, inner(key)), element("dd", {}, inner(item))]));
  if (entries.length <= ITEMS_SHOWN + 1) return list(entries);
  return shortened(list(entries.slice(0, ITEMS_SHOWN)), `Show all ${entries.length}`, () => list(entries));
}

function table({ columns, rows, records }, { isExample }) {
  if (!rows.length) {
    const hint = isExample ? " The examples ask for values of the demo catalog, so put in your own." : "";
    return [note(`Nothing matches.${hint}`)];
  }
  const named = new Map(records.map((record) => [record.text, record]));
  const classes = columns.map((_, at) => (rows.every((row) => row[at] === null || isNumber(row[at])) ? "numeric" : ""));
  const head = columns.map((name, at) => element("th", { scope: "col", className: classes[at] }, name));
  const body = element("tbody");
  const frame = region("Result table", element("table", {}, element("thead", {}, element("tr", {}, head)), body));
  const count = element("span", { className: "muted" });
  const more = button(() => {
    extend();
    if (footer.hidden) frame.focus();
  }, "Show more");
  const footer = element("p", { className: "row small" }, more, count);
  function extend() {
    for (const row of rows.slice(body.rows.length, body.rows.length + ROWS_AT_ONCE)) {
      const cells = row.map((value, at) => element("td", { className: classes[at] }, shown(value, named, row)));
      body.append(element("tr", {}, cells));
    }
    count.textContent = `${body.rows.length} of ${counted(rows.length, "row")}`;
    footer.hidden = body.rows.length === rows.length;
  }
  extend();
  return [frame, footer];
}

function json(answer) {
  const text = asJson(answer);
  const frame = region("Result as JSON", element("pre", {}, text.slice(0, JSON_SHOWN)));
  return text.length > JSON_SHOWN ? [note("This is the beginning. The download has all of it."), frame] : [frame];
}

async function graph({ records }, { mostPictured }) {
  const titles = new Map(records.map(({ id, title }) => [id, title]));
  if (!titles.size) return [note("The result names no records. Return their ids, or whole records, to see them here.")];
  const nodes = [...titles].slice(0, mostPictured).map(([id, label]) => ({ id, label }));
  const edges = await ask(`/query/edges?${new URLSearchParams(nodes.map(({ id }) => ["id", id]))}`);
  const picture = element("div");
  new GraphView(picture).show({ nodes, edges });
  const part = titles.size > nodes.length ? `The first ${nodes.length} of ` : "";
  return [note(`${part}${counted(titles.size, "record")}, with ${counted(edges.length, "link")} among them.`), picture];
}

function call(code) {
  const listing = element("pre", {}, code);
  const outcome = element("span", { className: "muted", role: "status" });
  const copy = button(async () => {
    try {
      await navigator.clipboard.writeText(code);
      outcome.textContent = "Copied.";
    } catch {
      // Without HTTPS there is no clipboard.
      getSelection().selectAllChildren(listing);
      outcome.textContent = "Selected. Copy it with your keyboard.";
    }
  }, "Copy");
  return [listing, element("p", { className: "row small" }, copy, outcome)];
}

export const VIEWS = {
  table,
  json,
  graph,
  curl: ({ calls }) => call(calls.curl),
  python: ({ calls }) => call(calls.python),
};
