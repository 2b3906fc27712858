// Sends the request that the form describes, and shows the answer and the same call with curl.

// A stream can be the whole catalog. Other answers are read further, since only whole JSON can be laid out.
const MOST_STREAM_BYTES = 50_000;
const MOST_BYTES = 2_000_000;
const MOST_CHARACTERS = 200_000;

const part = (id) => document.getElementById(id);
const form = part("request");
const { method, path, origin } = form.dataset;
const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
const filled = () => [...form.querySelectorAll("[data-in]")].filter((field) => field.value !== "");
let running;

function target() {
  const query = new URLSearchParams();
  let address = path;
  for (const { name, value, dataset } of filled()) {
    if (dataset.in === "path") address = address.replace(`{${name}}`, encodeURIComponent(value));
    else query.set(name, value);
  }
  return String(query) ? `${address}?${query}` : address;
}

function showCurl() {
  const words = ["curl"];
  // Without the password, for which curl then asks.
  if (part("user")) words.push("-u", quoted(part("user").value));
  const body = part("body")?.value.replace(/\n\s*/g, " ");
  if (body) words.push("-H 'Content-Type: application/json' --data-raw", quoted(body));
  else if (method !== "GET") words.push("-X", method);
  if ("stream" in form.dataset) words.push("-OJ");
  part("curl").textContent = [...words, quoted(origin + target())].join(" ");
  part("copy").textContent = "Copy";
}

function headers() {
  const sent = part("body") ? { "Content-Type": "application/json" } : {};
  if (part("user")) {
    const bytes = new TextEncoder().encode(`${part("user").value}:${part("password").value}`);
    sent.Authorization = `Basic ${btoa(String.fromCharCode(...bytes))}`;
  }
  return sent;
}

async function beginning(response, limit) {
  const reader = response.body.getReader();
  const decoder = new TextDecoder();
  let text = "";
  for (let left = limit; ; ) {
    const { done, value } = await reader.read();
    if (done) return { text, isCut: false };
    text += decoder.decode(value.subarray(0, left), { stream: true });
    left -= value.length;
    if (left < 0) {
      await reader.cancel();
      return { text, isCut: true };
    }
  }
}

function laidOut(text) {
  // As they were written: a large integer would lose digits as a number.
  const exact = (_, value, context) =>
    typeof value === "number" && JSON.rawJSON ? JSON.rawJSON(context.source) : value;
  try {
    return JSON.stringify(JSON.parse(text, exact), null, 2);
  } catch {
    return text;
  }
}

function show({ status, tone = "", remark = "", content = "", received = [] }) {
  part("answer").hidden = false;
  Object.assign(part("status"), { textContent: status, className: `badge ${tone}` });
  Object.assign(part("remark"), { textContent: remark, hidden: !remark });
  Object.assign(part("content"), { textContent: content, hidden: !content });
  part("headers").textContent = [...received].map((pair) => pair.join(": ")).join("\n");
}

async function answer(address, signal) {
  const started = performance.now();
  // The browser's stored password is not used, so nothing changes without one typed here.
  const options = { method, signal, headers: headers(), body: part("body")?.value };
  const response = await fetch(address, { ...options, credentials: part("user") ? "omit" : "same-origin" });
  const { text, isCut } = await beginning(response, "stream" in form.dataset ? MOST_STREAM_BYTES : MOST_BYTES);
  const isBinary = response.headers.get("Content-Type") === "application/gzip";
  const content = isBinary ? "" : laidOut(text);
  let remark = isCut || content.length > MOST_CHARACTERS ? "This is only the beginning of the answer." : "";
  if (isBinary) remark = "The answer is a compressed file.";
  return {
    status: `${response.status} ${response.statusText} · ${Math.round(performance.now() - started)} ms`,
    tone: response.ok ? "good" : "bad",
    remark,
    content: content.slice(0, MOST_CHARACTERS),
    received: response.headers,
  };
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  running?.abort();
  const { signal } = (running = new AbortController());
  const address = target();
  const view = new URLSearchParams({ operation: new URLSearchParams(location.search).get("operation") });
  for (const { name, value } of filled()) view.set(name, value);
  history.replaceState(null, "", `?${view}`);
  Object.assign(part("whole"), { href: address, hidden: method !== "GET" });
  show({ status: "Waiting…" });
  const result = await answer(address, signal).catch(() => (
    { status: "No answer", tone: "bad", remark: "The server cannot be reached, or broke off." }
  ));
  if (signal.aborted) return;
  show(result);
  part("answer").scrollIntoView({ block: "nearest" });
});

form.addEventListener("input", showCurl);
part("copy").addEventListener("click", async () => {
  await navigator.clipboard.writeText(part("curl").textContent);
  part("copy").textContent = "Copied";
});
// Browsers offer the clipboard only on HTTPS and localhost.
part("copy").hidden = !navigator.clipboard;
part("send").disabled = false;
showCurl();
