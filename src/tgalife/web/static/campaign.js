// One campaign: its results, runs and events, and the form to analyse it again.
import { abortButton, button, get, refreshNow } from "./api.js";
import { curveBox, drawCurves } from "./charts.js";
import { decisionsCard } from "./decisions.js";
import { actions, badge, callout, card, h, link, show, soft, table, when } from "./dom.js";
import { editAsNew } from "./queue.js";
import { resultsTable } from "./results.js";

const OPEN = ["planned", "waiting", "running"];
const EVENTS = 15;

export function campaignPage(main, id) {
  const [top, again, bottom] = [h("div"), h("div"), h("div")];
  const showDecisions = decisionsCard(again);
  let chosenId;
  let allEvents = false;
  const choose = (run) => {
    chosenId = run.id;
    refreshNow();
  };
  const showAllEvents = async () => {
    allEvents = true;
  };
  main.append(top, again, bottom);
  return async (status) => {
    const [campaign, decisions, results] = await Promise.all([
      get(`campaigns/${id}`),
      get(`campaigns/${id}/decisions`),
      get(`results/latest?campaign_id=${id}`),
    ]);
    const { runs, events } = campaign;
    const drawn = runs.find((run) => run.id === chosenId) ?? runs.findLast((run) => run.samples);
    show(
      top,
      heading(campaign, status),
      results.length > 0 && card("Results", resultsTable(results)),
      drawn && curveCard(drawn),
      card("Runs", runsTable(runs, drawn, choose), downloads(campaign)),
    );
    // A calibration gives no life, so there is nothing to decide.
    if (campaign.definition.method?.kind !== "calibration") showDecisions(campaign, decisions);
    show(bottom, eventsCard(events, allEvents, showAllEvents));
    drawCurves(top);
  };
}

function heading(campaign, status) {
  const isOpen = OPEN.includes(campaign.state);
  const title = h(
    "div",
    { class: "head" },
    h("h1", {}, campaign.name),
    badge(campaign.state),
    campaign.runs.some((run) => run.simulated) && badge("simulated"),
    isOpen && abortButton(campaign.id, campaign.name),
  );
  return h(
    "div",
    { "data-key": "heading" },
    title,
    facts(campaign),
    isOpen && calloutsWhileOpen(campaign, status),
    jobCallout(campaign.jobs.at(-1)),
  );
}

function facts(campaign) {
  const origin = campaign.instrument ?? "from files";
  return soft([
    `Campaign ${campaign.id} · ${campaign.definition.material.name} · ${origin} · `,
    when(campaign.started_at ?? campaign.start_at ?? campaign.created_at),
    campaign.first_pan && ` · pans ${campaign.first_pan} to ${campaign.last_pan}`,
    campaign.reason && ` · ${campaign.reason}`,
  ]);
}

function calloutsWhileOpen(campaign, status) {
  const instrument = status.instruments.find((row) => row.name === campaign.instrument);
  const needsSample = status.queue.some((row) => row.id === campaign.id && row.needs_confirm);
  const isInQueue = campaign.state === "planned" || instrument?.state === "watching";
  const confirm = link(isInQueue ? "queue" : "", "Confirm it once it is loaded");
  return [
    instrument?.alarm &&
      callout("danger", `Alarm: ${instrument.alarm} `, link("", "See the instrument")),
    ["offline", "unattended"].includes(instrument?.state) &&
      callout("unattended", `No service has ${instrument.name}, so this page may be out of date.`),
    needsSample && callout("waiting", "It needs a fresh sample. ", confirm),
    campaign.abort_reason && callout("caution", "It ends as soon as its instrument is safe."),
  ];
}

function jobCallout(job) {
  if (OPEN.includes(job?.state)) return callout("running", "Analysing…");
  if (!job?.error) return null;
  const kept = "The analysis failed, and the readings and earlier settings are kept.";
  return callout("failed", `${kept} ${job.error}`);
}

function curveCard(run) {
  const title = h("h2", {}, `Run ${run.id}: ${run.label}`);
  return h("section", { class: "card", "data-key": "curve" }, title, curveBox(run.id));
}

function runsTable(runs, drawn, choose) {
  const chooser = (run) => {
    const onclick = () => choose(run);
    const pressed = String(run === drawn);
    return h("button", { class: "link", "aria-pressed": pressed, onclick }, run.label);
  };
  const columns = {
    Run: (run) => (run.samples ? chooser(run) : run.label),
    Id: (run) => run.id,
    State: (run) => badge(run.state),
    Pan: (run) => run.pan,
    Readings: (run) => run.samples.toLocaleString("en"),
    Note: (run) => run.reason,
  };
  return table(runs, columns, "None yet.");
}

function eventsCard(events, all, showAll) {
  const newestFirst = events.toReversed();
  const shown = all ? newestFirst : newestFirst.slice(0, EVENTS);
  const columns = { When: (event) => when(event.at), What: (event) => event.message };
  return card(
    "Events",
    table(shown, columns, "None yet."),
    shown.length < events.length && actions(button(`Show all ${events.length}`, showAll)),
  );
}

function downloads({ id, source_text: text }) {
  const file = (format, name) => {
    const href = `/api/campaigns/${id}/export?format=${format}`;
    return h("a", { class: "button", href, download: true }, name);
  };
  return actions(
    file("xlsx", "Excel"),
    file("csv", "CSV (zip)"),
    file("json", "JSON"),
    text && button("Edit as new", async () => editAsNew(text)),
  );
}
