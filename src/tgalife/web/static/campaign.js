// One campaign: its results, runs and events, and the form to analyse it again.
import { abortButton, button, form, get, notify, postJson } from "./api.js";
import { curveBox, drawCurves } from "./charts.js";
import { actions, badge, callout, card, h, link, show, soft, table, tick, when } from "./dom.js";
import { editAsNew } from "./queue.js";
import { resultsTable } from "./results.js";
import { analysisFields, analysisSettings } from "./settings.js";

const OPEN = ["planned", "waiting", "running"];
const EVENTS = 15;

export function campaignPage(main, id) {
  const [top, again, bottom, ticks] = [h("div"), h("div"), h("div"), h("div", { class: "fields" })];
  let chosenId, allEvents, leftOut;
  main.append(top, again, bottom);
  return async (status) => {
    const [campaign, results] = await Promise.all([
      get(`campaigns/${id}`),
      get(`results/latest?campaign_id=${id}`),
    ]);
    const { runs, events } = campaign;
    const drawn = runs.find((run) => run.id === chosenId) ?? runs.findLast((run) => run.samples);
    const choose = (run) =>
      h(
        "button",
        {
          class: "link",
          "aria-pressed": String(run === drawn),
          onclick: () => {
            chosenId = run.id;
            dispatchEvent(new Event("acted"));
          },
        },
        run.label,
      );
    show(
      top,
      heading(campaign, status),
      results.length > 0 && card("Results", resultsTable(results)),
      drawn &&
        h(
          "section",
          { class: "card", "data-key": "curve" },
          h("h2", {}, `Run ${drawn.id}: ${drawn.label}`),
          curveBox(drawn.id),
        ),
      card(
        "Runs",
        table(
          runs,
          {
            Run: (run) => (run.samples ? choose(run) : run.label),
            Id: (run) => run.id,
            State: (run) => badge(run.state),
            Pan: (run) => run.pan,
            Readings: (run) => run.samples.toLocaleString("en"),
            Note: (run) => run.reason,
          },
          "None yet.",
        ),
        downloads(campaign),
      ),
    );
    const measured = runs.filter((run) => run.measured);
    if (measured.length && !again.firstChild)
      again.append(card("Analyse again", againForm(campaign, ticks)));
    leftOut ??= campaign.jobs.at(-1)?.settings.without_runs ?? [];
    show(
      ticks,
      measured.map((run) =>
        tick("without", run.id, `${run.id}: ${run.label}`, leftOut.includes(run.id)),
      ),
    );
    show(
      bottom,
      card(
        "Events",
        table(
          events.toReversed().slice(0, allEvents ? undefined : EVENTS),
          { When: (event) => when(event.at), What: (event) => event.message },
          "None yet.",
        ),
        !allEvents &&
          events.length > EVENTS &&
          actions(button(`Show all ${events.length}`, async () => (allEvents = true))),
      ),
    );
    drawCurves(top);
  };
}

function heading(campaign, status) {
  const job = campaign.jobs.at(-1);
  const isOpen = OPEN.includes(campaign.state);
  const instrument = isOpen && status.instruments.find((row) => row.name === campaign.instrument);
  const needsSample = status.queue.some((row) => row.id === campaign.id && row.needs_confirm);
  return h(
    "div",
    { "data-key": "heading" },
    h(
      "div",
      { class: "head" },
      h("h1", {}, campaign.name),
      badge(campaign.state),
      campaign.runs.some((run) => run.simulated) && badge("simulated"),
      isOpen && abortButton(campaign.id, campaign.name),
    ),
    soft([
      `Campaign ${campaign.id} · ${campaign.definition.material.name} · ${campaign.instrument ?? "from files"} · `,
      when(campaign.started_at ?? campaign.start_at ?? campaign.created_at),
      campaign.first_pan && ` · pans ${campaign.first_pan} to ${campaign.last_pan}`,
      campaign.reason && ` · ${campaign.reason}`,
    ]),
    instrument?.alarm &&
      callout("danger", `Alarm: ${instrument.alarm} `, link("", "See the instrument")),
    ["offline", "unattended"].includes(instrument?.state) &&
      callout("unattended", `No service has ${instrument.name}, so this page may be out of date.`),
    needsSample &&
      callout(
        "waiting",
        "It needs a fresh sample. ",
        link(campaign.state === "planned" ? "queue" : "", "Confirm it once it is loaded"),
      ),
    isOpen &&
      campaign.abort_reason &&
      callout("caution", "It ends as soon as its instrument is safe."),
    OPEN.includes(job?.state) && callout("running", "Analysing…"),
    job?.error && callout("failed", `The analysis failed, and the readings are kept. ${job.error}`),
  );
}

function downloads({ id, source_text: text }) {
  const file = (format, name) =>
    h(
      "a",
      { class: "button", href: `/api/campaigns/${id}/export?format=${format}`, download: true },
      name,
    );
  return actions(
    file("xlsx", "Excel"),
    file("csv", "CSV (zip)"),
    file("json", "JSON"),
    text && button("Edit as new", async () => editAsNew(text)),
  );
}

function againForm(campaign, ticks) {
  const settings = { ...campaign.definition.analysis, ...campaign.jobs.at(-1)?.settings };
  return form(
    [analysisFields(settings), h("fieldset", {}, h("legend", {}, "Leave out"), ticks)],
    h("button", { class: "primary" }, "Reanalyse"),
    async (data) => {
      const { without_runs, melting_point_c, glass_transition_c, ...earlier } = settings;
      await postJson(`campaigns/${campaign.id}/reanalyze`, {
        ...earlier,
        ...analysisSettings(data),
        without: data.getAll("without"),
      });
      notify("Analysing. The new result will head the list; earlier ones stay.");
      scrollTo(0, 0);
    },
  );
}
