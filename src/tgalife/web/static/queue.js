// The queue, the form for a new campaign, and the campaigns that have ended.
import { abortButton, confirmButton, form, get, notify, pager, post } from "./api.js";
import { actions, badge, callout, card, h, link, show, soft, span, table, when } from "./dom.js";

const PAGE = 20;
const DRAFT = "campaign draft";
const name = (row) => link(`campaigns/${row.id}`, row.name);

export function editAsNew(text) {
  sessionStorage.setItem(DRAFT, text);
  location.hash = "#/queue";
}

export function queuePage(main) {
  const [open, ended] = [h("div"), h("div")];
  const pages = pager(PAGE);
  main.append(h("h1", {}, "Queue"), open, card("New campaign", campaignForm()), ended);
  return async ({ queue }) => {
    show(open, card("", queueTable(queue)));
    const all = await get(`campaigns?limit=${pages.limit()}`);
    const earlier = all.filter((row) => row.ended_at);
    show(ended, card("Earlier campaigns", endedTable(earlier), pages.button(all)));
  };
}

function queueTable(queue) {
  const isNext = (row) => row === queue.find((other) => other.instrument === row.instrument);
  const confirm = (row) =>
    row.needs_confirm && isNext(row) && confirmButton("Sample is loaded", row.instrument, "sample");
  const columns = {
    Campaign: name,
    Instrument: (row) => row.instrument,
    State: (row) => [badge(row.state), row.needs_confirm && h("small", {}, "needs its sample")],
    Start: (row) => row.state === "planned" && (when(row.start_at) ?? "when free"),
    Pans: (row) => row.first_pan && `${row.first_pan} to ${row.last_pan}`,
    "Runs left": (row) => row.runs_left,
    "": (row) => actions(confirm(row), abortButton(row.id, row.name)),
  };
  return table(queue, columns, "The queue is empty.");
}

function endedTable(campaigns) {
  const columns = {
    Campaign: name,
    Instrument: (row) => row.instrument ?? "from files",
    State: (row) => [badge(row.state), row.state !== "completed" && h("small", {}, row.reason)],
    Ended: (row) => when(row.ended_at),
  };
  return table(campaigns, columns, "None yet.");
}

function campaignForm() {
  const keep = () => sessionStorage.setItem(DRAFT, editor.value);
  const editor = h("textarea", {
    name: "text",
    rows: 16,
    spellcheck: "false",
    autocapitalize: "off",
    required: true,
    oninput: keep,
  });
  editor.value = sessionStorage.getItem(DRAFT) ?? "";
  if (!editor.value) offerExample(editor);
  const onchange = async ({ target }) => {
    if (target.files[0]) editor.value = await target.files[0].text();
    keep();
  };
  const picker = h("input", { type: "file", accept: ".toml,.txt", onchange });
  const content = [
    h("label", {}, "Campaign file (TOML)", editor),
    h("p", {}, h("label", {}, "Or open one", picker)),
    soft("Submitting says that its pans are loaded. The furnace may start at once."),
  ];
  const buttons = [
    h("button", { value: "check" }, "Check"),
    h("button", { value: "submit", class: "primary" }, "Submit"),
  ];
  return form(content, buttons, async (data, pressed) => {
    if (pressed === "submit") return submit(data.get("text"));
    return planOf(await post("campaigns/check", data.get("text")));
  });
}

async function offerExample(editor) {
  const example = await get("campaigns/example").catch(() => "");
  editor.value ||= example; // unless typing has begun meanwhile
}

async function submit(text) {
  const entry = await post("campaigns", text);
  const pans = entry.first_pan ? `, and takes pans ${entry.first_pan} to ${entry.last_pan}` : "";
  const waits = entry.needs_confirm ? " It waits for you to confirm its sample." : "";
  notify(`${entry.name} is queued on ${entry.instrument}${pans}.${waits}`);
  location.hash = `#/campaigns/${entry.id}`;
}

function planOf(plan) {
  const size = `${plan.runs.length} run(s) on ${plan.pans} pan(s)`;
  const verdict = `No problems. ${size}, at most ${span(3600 * plan.duration_h)}.`;
  const pansMayMove =
    "If another campaign has these pans, it takes the next free ones. " +
    "Set first_pan under [method] to fix them.";
  return [
    callout("completed", verdict, plan.start_at && [" It starts ", when(plan.start_at), "."]),
    plan.runs[0].pan && soft(pansMayMove),
    table(plan.runs, {
      Run: (run) => [run.label, h("small", {}, run.sample_name)],
      Pan: (run) => run.pan ?? "by hand",
      "At most": (run) => span(3600 * run.duration_h),
      Steps: (run) => stepList(run.steps),
    }),
  ];
}

function stepList(steps) {
  const items = steps.map((step) => h("li", {}, step));
  return h("details", {}, h("summary", {}, `${steps.length} steps`), h("ol", {}, items));
}
