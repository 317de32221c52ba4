// Building and updating the page. Strings only ever become text nodes, never markup.

export function h(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on")) element[name] = value;
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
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
    if (index < 0) return wanted;
    const [existing] = unused.splice(index, 1);
    return patch(existing, wanted);
  });
  for (const node of unused) node.remove();
  nodes.forEach((node, index) => {
    const present = parent.childNodes[index] ?? null;
    if (present !== node) parent.insertBefore(node, present);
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

export function choice(label, name, options) {
  const items = options.map(([value, text]) => h("option", { value }, text ?? value));
  return h("label", {}, label, h("select", { name }, items));
}

export function tick(name, value, text, checked = false) {
  const box = h("input", { type: "checkbox", name, value, checked });
  return h("label", { class: "tick", "data-key": value }, box, h("span", {}, text));
}

export function figures(pairs) {
  const figure = ([name, value]) => value && h("div", {}, h("dt", {}, name), h("dd", {}, value));
  return h("dl", { class: "figures" }, pairs.map(figure));
}

// `columns` maps each heading to what its cell shows of a row.
export function table(rows, columns, empty) {
  if (!rows.length) return soft(empty);
  const headings = Object.keys(columns).map((name) => h("th", { scope: "col" }, name));
  const cells = (row) =>
    Object.entries(columns).map(([name, cell]) => h("td", { "data-label": name }, cell(row)));
  const lines = rows.map((row) => h("tr", { "data-key": row.id }, cells(row)));
  const head = h("thead", {}, h("tr", {}, headings));
  return h("table", { class: "rows" }, head, h("tbody", {}, lines));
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
