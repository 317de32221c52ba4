// The page for one glance: each instrument, what went wrong, and what came out.
import { abortButton, confirmButton, get } from "./api.js";
import { curveBox, drawCurves } from "./charts.js";
import {
  actions,
  badge,
  callout,
  card,
  figures,
  fixed,
  h,
  link,
  show,
  soft,
  span,
  table,
  when,
} from "./dom.js";
import { resultsTable } from "./results.js";

const QUIET_S = 60;
const lastReadings = new Map();

export function nowPage(main) {
  return async (status) => {
    const results = await get("results/latest?limit=3");
    show(
      main,
      h("h1", {}, "Instruments now"),
      status.stalls.map((stall) =>
        callout(
          "danger",
          h("strong", {}, "Stalled: "),
          stall.instrument && `${stall.instrument}: `,
          stall.message,
        ),
      ),
      h(
        "div",
        { class: "cards" },
        status.instruments.map((row) => instrumentCard(row, status.queue)),
      ),
      !status.instruments.length &&
        card(
          "No instruments",
          soft("The lab file names none. You can still upload exported files."),
        ),
      status.problems.length > 0 &&
        card(
          "Problems in the last three days",
          table(status.problems, {
            When: (event) => when(event.at),
            Where: (event) =>
              event.campaign_id
                ? link(`campaigns/${event.campaign_id}`, event.instrument ?? "campaign")
                : event.instrument,
            What: (event) => event.message,
          }),
        ),
      card("Latest results", resultsTable(results)),
    );
    drawCurves(main);
  };
}

// A heartbeat shows that the process lives, not that the instrument answers it.
function quietSeconds(row) {
  if (row.state !== "running" || lastReadings.get(row.name)?.at !== row.read_at) {
    lastReadings.set(row.name, { at: row.read_at, seen: performance.now() });
  }
  return (performance.now() - lastReadings.get(row.name).seen) / 1000;
}

function staleness(row) {
  if (row.state === "unattended")
    return `No sign of its process for ${span(row.heartbeat_age_s)}. Check the furnace. These values are old.`;
  const quiet = quietSeconds(row);
  return quiet > QUIET_S && `No new reading for ${span(quiet)}. These values are old.`;
}

function instrumentCard(row, queue) {
  const stale = staleness(row);
  const next = queue.find((entry) => entry.instrument === row.name && entry.id !== row.campaign_id);
  const energy = row.energy_kj_per_mol;
  return h(
    "section",
    { class: `card ${stale ? "old" : ""}`, "data-key": row.name },
    h(
      "div",
      { class: "head", "data-key": "head" },
      h("h2", {}, row.name),
      badge(row.state),
      row.campaign_id && abortButton(row.campaign_id, row.campaign),
    ),
    row.alarm &&
      callout(
        "danger",
        h("strong", {}, `Alarm: ${row.alarm}`),
        actions(confirmButton("Seen to: clear the alarm", row.name, "alarm")),
      ),
    stale && callout("unattended", stale),
    row.state === "offline" &&
      callout("offline", "No service has this instrument. Start “tgalife serve” on its computer."),
    row.state === "unreachable" && callout("unattended", row.activity),
    row.campaign_id &&
      h(
        "p",
        {},
        link(`campaigns/${row.campaign_id}`, row.campaign),
        row.run &&
          ` · run ${[row.run_number, row.run_count].filter(Boolean).join(" of ")}, ${row.run}`,
        !["waiting", "unreachable"].includes(row.state) && h("small", {}, row.activity),
      ),
    row.state === "waiting" &&
      !row.alarm &&
      callout(
        "waiting",
        h("strong", {}, row.activity),
        actions(
          confirmButton("Sample is loaded", row.name, "sample", "primary"),
          confirmButton("Tare the empty pan", row.name, "tare"),
        ),
      ),
    figures([
      ["Temperature", fixed(row.temperature_c, 1, "°C")],
      ["Mass", fixed(row.mass_mg, 3, "mg")],
      ["Lost", fixed(row.loss_percent, 1, "%")?.replace?.("-0.0 ", "0.0 ")],
      ["Time left, about", row.time_left_s > 0 && span(row.time_left_s)],
      [
        "E so far",
        energy?.value != null && [
          fixed(energy.value, 0, "kJ/mol"),
          energy.high && h("small", {}, `± ${(energy.high - energy.value).toFixed(0)}`),
        ],
      ],
    ]),
    row.run_id && row.state !== "waiting" && curveBox(row.run_id),
    next &&
      soft([
        "Next: ",
        link(`campaigns/${next.id}`, next.name),
        next.start_at && [", ", when(next.start_at)],
        next.needs_confirm && ", once its sample is confirmed",
      ]),
    !next && !row.campaign_id && soft(["Nothing is queued. ", link("queue", "Submit a campaign")]),
  );
}
