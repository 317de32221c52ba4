// Building and updating the page. Strings only ever become text nodes, never markup.

export function h(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on")) element[name] = value;
    else if (value !== false && value != null)
      element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

// Changes only what differs, so that focus, selected text and ticks outlive a refresh.
// A node with a data-key is matched by it, and so is never reused for something else.
export function show(parent, ...children) {
  patchChildren(parent, h("div", {}, children));
}

const kindOf = (node) => `${node.nodeName} ${node.dataset?.key ?? ""}`;

function patchChildren(parent, model) {
  const unused = [...parent.childNodes];
  const nodes = [...model.childNodes].map((wanted) => {
    const index = unused.findIndex((node) => kindOf(node) === kindOf(wanted));
    return index < 0 ? wanted : patch(unused.splice(index, 1)[0], wanted);
  });
  unused.forEach((node) => node.remove());
  nodes.forEach((node, index) => {
    if (parent.childNodes[index] !== node)
      parent.insertBefore(node, parent.childNodes[index] ?? null);
  });
}

function patch(node, wanted) {
  if (node.nodeType === Node.TEXT_NODE) {
    if (node.data !== wanted.data) node.data = wanted.data;
    return node;
  }
  for (const name of node.getAttributeNames()) {
    if (!wanted.hasAttribute(name) && name !== "aria-busy") node.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
  node.onclick = wanted.onclick;
  if (!node.matches(".chart")) patchChildren(node, wanted);
  return node;
}

export const link = (path, text) => h("a", { href: `#/${path}` }, text);
export const badge = (word) => h("span", { class: `badge ${word}` }, word);
export const soft = (text) => h("p", { class: "soft" }, text);
export const callout = (kind, ...content) =>
  h("div", { class: `callout ${kind}`, "data-key": kind }, content);
export const actions = (...buttons) =>
  h("div", { class: "actions", "data-key": "actions" }, buttons);
export const card = (title, ...content) =>
  h("section", { class: "card", "data-key": title }, title && h("h2", {}, title), content);
export const field = (label, name, more = {}) =>
  h("label", {}, label, h("input", { name, ...more }));
export const choice = (label, name, options) =>
  h(
    "label",
    {},
    label,
    h(
      "select",
      { name },
      options.map(([value, text]) => h("option", { value }, text ?? value)),
    ),
  );
export const tick = (name, value, text, checked = false) =>
  h(
    "label",
    { class: "tick", "data-key": value },
    h("input", { type: "checkbox", name, value, checked }),
    h("span", {}, text),
  );
export const figures = (pairs) =>
  h(
    "dl",
    { class: "figures" },
    pairs.map(([name, value]) => value && h("div", {}, h("dt", {}, name), h("dd", {}, value))),
  );

// `columns` maps each heading to what its cell shows of a row.
export function table(rows, columns, empty) {
  if (!rows.length) return soft(empty);
  const cells = (row) =>
    Object.entries(columns).map(([name, cell]) => h("td", { "data-label": name }, cell(row)));
  return h(
    "table",
    { class: "rows" },
    h(
      "thead",
      {},
      h(
        "tr",
        {},
        Object.keys(columns).map((name) => h("th", { scope: "col" }, name)),
      ),
    ),
    h(
      "tbody",
      {},
      rows.map((row) => h("tr", { "data-key": row.id }, cells(row))),
    ),
  );
}

const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
export const when = (moment) =>
  moment && h("time", { datetime: moment }, MOMENT.format(new Date(moment)));
export const fixed = (value, digits, unit) => value != null && `${value.toFixed(digits)} ${unit}`;
export const sentence = (text) =>
  text.replace(
    /^(the|this|there|no|nothing|requests)\b/,
    (word) => word[0].toUpperCase() + word.slice(1),
  );

export function span(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 60) return `${Math.round(seconds)} s`;
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}
