// What the modules of the query console share.

/** Strings among the children become text, never markup. */
export function element(name, properties = {}, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  for (const child of children.flat()) if (child) made.append(child);
  return made;
}

export const button = (onclick, ...children) => element("button", { type: "button", onclick }, ...children);
export const note = (...children) => element("p", { className: "muted small" }, ...children);
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// A whole number beyond 2^53 would be rounded.
function exactly(_, value, context) {
  const isLarge = Number.isInteger(value) && !Number.isSafeInteger(value);
  return isLarge && context ? JSON.rawJSON(context.source) : value;
}

/** Throws an Error with the server's reason, and the `position` in the query if there is one. */
export async function ask(address, options) {
  const response = await fetch(address, options).catch(() => {
    throw new Error("The server cannot be reached.");
  });
  if (response.ok) return JSON.parse(await response.text(), exactly);
  const failure = (await response.json().catch(() => null))?.errors?.[0];
  const reason = failure?.detail ?? `The server answered with status ${response.status}.`;
  throw Object.assign(new Error(reason), { position: failure?.meta });
}
