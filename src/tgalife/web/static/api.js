// Talking to the server, and telling the operator how it went.
import { actions, callout, h, sentence, show } from "./dom.js";

const PATIENCE_MS = 8000;
const NOTICE_MS = 8000;

async function request(path, options) {
  const response = await fetch(`/api/${path}`, options).catch(() => {
    throw new Error("The service does not answer.");
  });
  if (response.status === 401) location.reload();
  const isJson = response.headers.get("content-type")?.includes("json");
  const body = isJson ? await response.json() : await response.text();
  if (!response.ok) {
    const error = new Error(sentence(body.detail ?? body));
    error.status = response.status;
    throw error;
  }
  return body;
}

export const get = (path, patienceMs = PATIENCE_MS) =>
  request(path, { signal: AbortSignal.timeout(patienceMs) });
export const post = (path, body) => request(path, { method: "POST", body });
export const postJson = (path, value) =>
  request(path, {
    method: "POST",
    body: JSON.stringify(value),
    headers: { "Content-Type": "application/json" },
  });

let noticeTimer;
export function notify(text, failed = false) {
  const notice = document.querySelector("#notice");
  notice.textContent = text;
  notice.className = failed ? "failed" : "";
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => notice.replaceChildren(), failed ? 3 * NOTICE_MS : NOTICE_MS);
}

// Has the page refreshed now, rather than at the next poll.
export const refreshNow = () => dispatchEvent(new Event("acted"));

// Busy rather than disabled, which would drop the keyboard's focus.
async function once(element, work, onError) {
  if (element.ariaBusy === "true") return;
  element.ariaBusy = "true";
  await work().catch(onError);
  element.ariaBusy = null;
  refreshNow();
}

export function button(text, work, kind) {
  const onclick = (event) =>
    once(event.currentTarget, work, (error) => notify(error.message, true));
  return h("button", { type: "button", class: kind, "data-key": text, onclick }, text);
}

// A list that a button lengthens, a page at a time.
export function pager(pageSize) {
  let limit = pageSize;
  const lengthen = async () => {
    limit += pageSize;
  };
  return {
    limit: () => limit,
    button: (rows) => rows.length === limit && actions(button("Show older", lengthen)),
  };
}

// `work` gets the form's data and the value of the button pressed. What it returns is shown below.
export function form(content, buttons, work) {
  const outcome = h("div", { "aria-live": "polite" });
  const reveal = (node) => {
    show(outcome, node);
    if (node) outcome.scrollIntoView({ block: "nearest" });
  };
  const onsubmit = (event) => {
    event.preventDefault();
    const send = async () => reveal(await work(new FormData(event.target), event.submitter?.value));
    once(event.target, send, (error) => reveal(callout("danger", error.message)));
  };
  return h("form", { onsubmit }, content, actions(buttons), outcome);
}

export function ask(question, yes) {
  const dialog = document.querySelector("dialog");
  dialog.querySelector("p").textContent = question;
  dialog.querySelector("[value=yes]").textContent = yes;
  dialog.returnValue = "no";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue === "yes");
  });
}

export const abortButton = (id, name) => button("Abort", () => abort(id, name), "danger");

async function abort(id, name) {
  const outcome = "Its remaining runs are dropped, and the readings so far are kept.";
  const agreed = await ask(`Abort ${name}? ${outcome}`, "Abort campaign");
  if (!agreed) return;
  const { state, warning } = await post(`campaigns/${id}/abort`);
  if (warning) notify(sentence(warning), true);
  else if (state === "aborted") notify(`${name} is aborted.`);
  else notify(`${name} ends as soon as its instrument is safe.`);
}

export function confirmButton(text, instrument, what, kind) {
  const path = `instruments/${encodeURIComponent(instrument)}/confirm`;
  const confirm = async () => {
    const { message } = await postJson(path, { what });
    notify(message);
  };
  return button(text, confirm, kind);
}
