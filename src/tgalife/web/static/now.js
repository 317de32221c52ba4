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
  return async ({ instruments, stalls, problems, queue }) => {
    const results = await get("results/latest?limit=3");
    const cards = instruments.map((row) => instrumentCard(row, queue));
    const none = soft("The lab file names none. You can still upload exported files.");
    show(
      main,
      h("h1", {}, "Instruments now"),
      stalls.map(stallCallout),
      h("div", { class: "cards" }, cards),
      !instruments.length && card("No instruments", none),
      problems.length > 0 && card("Problems in the last three days", problemsTable(problems)),
      card("Latest results", resultsTable(results)),
    );
    drawCurves(main);
  };
}

function stallCallout({ instrument, message }) {
  return callout("danger", h("strong", {}, "Stalled: "), instrument && `${instrument}: `, message);
}

function problemsTable(problems) {
  const where = ({ campaign_id: id, instrument }) =>
    id ? link(`campaigns/${id}`, instrument ?? "campaign") : instrument;
  return table(problems, {
    When: (event) => when(event.at),
    Where: where,
    What: (event) => event.message,
  });
}

// A heartbeat shows that the process lives, not that the instrument answers it.
function quietSeconds(row) {
  if (row.state !== "running" || lastReadings.get(row.name)?.at !== row.read_at) {
    lastReadings.set(row.name, { at: row.read_at, seen: performance.now() });
  }
  return (performance.now() - lastReadings.get(row.name).seen) / 1000;
}

function staleness(row) {
  if (row.state === "unattended") {
    const silence = span(row.heartbeat_age_s);
    return `No sign of its process for ${silence}. Check the furnace. These values are old.`;
  }
  const quiet = quietSeconds(row);
  return quiet > QUIET_S && `No new reading for ${span(quiet)}. These values are old.`;
}

function instrumentCard(row, queue) {
  const stale = staleness(row);
  const isWaiting = row.state === "waiting";
  const abort = row.campaign_id && abortButton(row.campaign_id, row.campaign);
  return h(
    "section",
    { class: stale ? "card old" : "card", "data-key": row.name },
    h("div", { class: "head", "data-key": "head" }, h("h2", {}, row.name), badge(row.state), abort),
    row.alarm && alarmCallout(row),
    stale && callout("unattended", stale),
    row.state === "offline" &&
      callout("offline", "No service has this instrument. Start “tgalife serve” on its computer."),
    row.state === "unreachable" && callout("unattended", row.activity),
    row.campaign_id && progress(row),
    isWaiting && !row.alarm && waitingCallout(row),
    readings(row),
    row.run_id && !isWaiting && curveBox(row.run_id),
    whatComesNext(row, queue),
  );
}

function alarmCallout(row) {
  const clear = confirmButton("Seen to: clear the alarm", row.name, "alarm");
  return callout("danger", h("strong", {}, `Alarm: ${row.alarm}`), actions(clear));
}

function waitingCallout(row) {
  const loaded = confirmButton("Sample is loaded", row.name, "sample", "primary");
  const tare = confirmButton("Tare the empty pan", row.name, "tare");
  return callout("waiting", h("strong", {}, row.activity), actions(loaded, tare));
}

function progress(row) {
  const place = [row.run_number, row.run_count].filter(Boolean).join(" of ");
  const activityIsInCallout = ["waiting", "unreachable"].includes(row.state);
  return h(
    "p",
    {},
    link(`campaigns/${row.campaign_id}`, row.campaign),
    row.run && ` · run ${place}, ${row.run}`,
    !activityIsInCallout && h("small", {}, row.activity),
  );
}

function readings(row) {
  const lost = fixed(row.loss_percent, 1, "%");
  return figures([
    ["Temperature", fixed(row.temperature_c, 1, "°C")],
    ["Mass", fixed(row.mass_mg, 3, "mg")],
    ["Lost", lost === "-0.0 %" ? "0.0 %" : lost],
    ["Time left, about", row.time_left_s > 0 && span(row.time_left_s)],
    ["E so far", energySoFar(row.energy_kj_per_mol)],
  ]);
}

function energySoFar(energy) {
  if (energy?.value == null) return null;
  const margin = energy.high && h("small", {}, `± ${(energy.high - energy.value).toFixed(0)}`);
  return [fixed(energy.value, 0, "kJ/mol"), margin];
}

function whatComesNext(row, queue) {
  const next = queue.find((entry) => entry.instrument === row.name && entry.id !== row.campaign_id);
  if (next) {
    return soft([
      "Next: ",
      link(`campaigns/${next.id}`, next.name),
      next.start_at && [", ", when(next.start_at)],
      next.needs_confirm && ", once its sample is confirmed",
    ]);
  }
  return !row.campaign_id && soft(["Nothing is queued. ", link("queue", "Submit a campaign")]);
}
