// The form to analyse a campaign again, which opens on what is decided about it so far.
import { form, notify, postJson } from "./api.js";
import { card, field, h, show, soft, tick } from "./dom.js";
import { analysisFields, analysisSettings, NAMES } from "./settings.js";

const same = (one, other) => JSON.stringify(one ?? null) === JSON.stringify(other ?? null);

// Returns the function that refreshes it. What is being typed stays, unless the decisions change.
export function decisionsCard(parent) {
  let builtOn;
  let ticks;
  return (campaign, decisions) => {
    const leftOut = new Map(decisions.left_out.map((entry) => [entry.run_id, entry]));
    const runs = campaign.runs.filter((run) => run.measured || leftOut.has(run.id));
    if (!runs.length) return;
    if (!same(decisions, builtOn)) {
      builtOn = decisions;
      ticks = h("div", { class: "ticks" });
      parent.replaceChildren(card("Analyse again", againForm(campaign, decisions, ticks)));
    }
    const boxes = runs.map((run) => runTick(run, leftOut.get(run.id)));
    show(ticks, boxes);
  };
}

function runTick(run, leftOut) {
  const text = [`${run.id}: ${run.label}`, leftOut?.reason && h("small", {}, leftOut.reason)];
  return tick("without", run.id, text, Boolean(leftOut));
}

function againForm(campaign, decisions, ticks) {
  const content = [
    soft("What you change or leave out stays so for later analyses. Untick a run to take it back."),
    analysisFields(decisions.settings),
    decidedList(campaign.definition.analysis, decisions),
    h("fieldset", {}, h("legend", {}, "Leave out"), ticks),
    field("Reason for this change", "reason", { maxlength: 1000, autocomplete: "off" }),
  ];
  const backText = campaign.instrument ? "Back to the file’s" : "Back to the defaults";
  const buttons = [
    h("button", { class: "primary" }, "Reanalyse"),
    h("button", { value: "file", formnovalidate: true }, backText),
  ];
  return form(content, buttons, async (data, pressed) => {
    const change = pressed === "file" ? { file_settings: true } : changeOf(data, decisions);
    await postJson(`campaigns/${campaign.id}/reanalyze`, { ...change, reason: data.get("reason") });
    notify("Analysing. The new result will head the list; earlier ones stay.");
    scrollTo(0, 0);
  });
}

// Only the settings that were changed, since the reason is kept with each that is sent.
function changeOf(data, decisions) {
  const change = { without: data.getAll("without") };
  for (const [key, value] of Object.entries(analysisSettings(data))) {
    if (!same(value, decisions.settings[key])) change[key] = value;
  }
  return change;
}

// It includes settings that the form has no field for.
function decidedList(filed, { settings, reasons }) {
  const decided = Object.keys(NAMES).filter((key) => !same(settings[key], filed[key]));
  const line = (key) => {
    const value = [settings[key]].flat().join(" ") || "not set";
    return h("li", {}, `${NAMES[key]}: ${value}`, reasons[key] && h("small", {}, reasons[key]));
  };
  return decided.length > 0 && [h("p", {}, "Changed so far"), h("ul", {}, decided.map(line))];
}
