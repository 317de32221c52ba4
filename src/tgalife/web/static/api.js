// Talking to the server, and telling the operator how it went.
import { actions, callout, h, sentence, show } from "./dom.js";

const PATIENCE_MS = 8000;
const NOTICE_MS = 8000;

async function request(path, options) {
  const response = await fetch(`/api/${path}`, options).catch(() => {
    throw new Error("The service does not answer.");
  });
  if (response.status === 401) location.reload();
  const body = await (response.headers.get("content-type")?.includes("json")
    ? response.json()
    : response.text());
  if (!response.ok)
    throw Object.assign(new Error(sentence(body.detail ?? body)), { status: response.status });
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

// Busy rather than disabled, which would drop the keyboard's focus.
async function once(element, work, onError) {
  if (element.ariaBusy === "true") return;
  element.ariaBusy = "true";
  await work().catch(onError);
  element.ariaBusy = null;
  dispatchEvent(new Event("acted"));
}

export function button(text, work, kind) {
  const onclick = (event) =>
    once(event.currentTarget, work, (error) => notify(error.message, true));
  return h("button", { type: "button", class: kind, "data-key": text, onclick }, text);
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
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

export function abortButton(id, name) {
  return button(
    "Abort",
    async () => {
      if (
        !(await ask(
          `Abort ${name}? Its remaining runs are dropped, and the readings so far are kept.`,
          "Abort campaign",
        ))
      )
        return;
      const { state, warning } = await post(`campaigns/${id}/abort`);
      const done =
        state === "aborted"
          ? `${name} is aborted.`
          : `${name} ends as soon as its instrument is safe.`;
      notify(warning ? sentence(warning) : done, Boolean(warning));
    },
    "danger",
  );
}

export function confirmButton(text, instrument, what, kind) {
  const path = `instruments/${encodeURIComponent(instrument)}/confirm`;
  return button(text, async () => notify((await postJson(path, { what })).message), kind);
}
