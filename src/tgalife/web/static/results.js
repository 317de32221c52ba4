// The list of results, one result, and several materials' lines together.
import { ask, button, get, notify, pager, post, refreshNow } from "./api.js";
import { chartBox, drawEndurance, MOST_LINES } from "./charts.js";
import {
  actions,
  badge,
  callout,
  card,
  figures,
  h,
  link,
  sentence,
  show,
  soft,
  table,
  tick,
  when,
} from "./dom.js";

const PAGE = 30;
const CHOSEN_AT_FIRST = 4;
const LEVELS_DIFFER =
  "These results count different losses as failure, so their lines do not rank the materials.";
const LINES =
  "Thick where measured; dashed where extrapolated, " +
  "which assumes that the mechanism stays the same.";
const RANGES =
  "Ranges are overall 95 % intervals; in results of version 0.1.0, they cover only the scatter.";
const estimate = ([value, interval]) => [value, h("small", {}, interval)];
const badges = (result) => [badge(result.verdict), " ", result.simulated && badge("simulated")];
const forLife = (result) => `for ${result.life_h.toLocaleString("en")} h`;
const report = (result, text, kind) =>
  h("a", { href: `/api/results/${result.id}/report`, target: "_blank", class: kind }, text);

export function resultsTable(results) {
  const thermalIndex = (row) => {
    const [value, interval] = row.thermal_index;
    return estimate([value, `${interval}, ${forLife(row)}`]);
  };
  const columns = {
    Result: (row) => [
      link(`results/${row.id}`, `${row.id}: ${row.campaign}`),
      h("small", {}, when(row.created_at)),
    ],
    "Failure at": (row) => row.level,
    "Activation energy": (row) => estimate(row.energy),
    "Thermal index": thermalIndex,
    Verdict: badges,
    "": (row) => report(row, "Report"),
  };
  return table(results, columns, "No results yet.");
}

export function resultsPage(main) {
  const pages = pager(PAGE);
  return async () => {
    const results = await get(`results/latest?limit=${pages.limit()}`);
    const note = results.length > 0 && soft(RANGES);
    const list = card("", resultsTable(results), note, pages.button(results));
    show(main, h("h1", {}, "Results"), list);
  };
}

export function resultPage(main, id) {
  let shown;
  return async () => {
    if (shown) return; // a result never changes
    const [result, endurance] = await Promise.all([
      get(`results/${id}/summary`),
      get(`endurance?result=${id}`),
    ]);
    const box = chartBox("endurance", "Life against temperature");
    const content = [
      heading(result),
      answerCard(result),
      reasonsCard(result),
      result.trust.map(trustCard),
      result.holds.length > 0 && holdsCard(result.holds),
      result.findings.length > 0 && card("Findings", result.findings.map(findingLine)),
      endurance.lines.length > 0 && card("Thermal endurance", box, soft(LINES)),
      result.next_runs && nextRunsCard(result),
    ];
    main.replaceChildren(h("div", {}, content));
    if (box.isConnected) drawEndurance(box, endurance);
    shown = true;
  };
}

function heading(result) {
  const { from_c: from, to_c: to, without_runs: without } = result.settings;
  const title = h("h1", {}, `${result.material}, result ${result.id}`);
  return [
    h("div", { class: "head" }, title, badges(result)),
    soft([
      link(`campaigns/${result.campaign_id}`, result.campaign),
      " · ",
      when(result.created_at),
      ` · failure at a loss of ${result.level}`,
      from != null && ` · from ${from} °C`,
      to != null && ` · to ${to} °C`,
      without?.length > 0 && ` · without run ${without.join(", ")}`,
    ]),
  ];
}

function answerCard(result) {
  const columns = {
    At: (row) => `${Number(row.temperature_c.toFixed(1))} °C`,
    Life: (row) => row.life[0],
    [result.interval]: (row) => row.life[1],
    "If E falls below the evidence": (row) => row.if_energy_falls,
  };
  const file = (path, download, text) =>
    h("a", { class: "button", href: `/api/results/${result.id}${path}`, download }, text);
  return card(
    "",
    figures([
      ["Activation energy", estimate(result.energy)],
      [`Thermal index, ${forLife(result)}`, estimate(result.thermal_index)],
    ]),
    result.judgements.map(judgementLine),
    table(result.lifetimes, columns, "No service temperature was asked for."),
    result.atmosphere && callout("caution", result.atmosphere),
    soft(`${result.which_life} ${result.condition}`),
    actions(
      report(result, "Open the report", "button primary"),
      file("/report", true, "Save HTML"),
      file("/report?format=pdf", false, "PDF"),
      file("", `result-${result.id}.json`, "JSON"),
      h("a", { class: "button", href: `#/campaigns/${result.campaign_id}` }, "Runs and reanalysis"),
    ),
  );
}

function judgementLine([question, answer]) {
  return h("p", {}, `${question} `, h("strong", {}, answer));
}

function trustCard({ title, head, rows, notes }) {
  const columns = Object.fromEntries(head.map((name, index) => [name, (row) => row[index]]));
  const paragraphs = notes.map((note) => h("p", {}, note));
  return card(title, table(rows, columns), paragraphs);
}

function reasonsCard({ left_out: leftOut = [], settings_reason: why }) {
  const lines = leftOut.map(
    (run) => `Run ${run.run_id} (${run.label}) is left out: ${run.reason ?? "no reason given"}`,
  );
  if (why) lines.unshift(`The settings were changed: ${why}`);
  const paragraphs = lines.map((line) => h("p", {}, line));
  return lines.length > 0 && card("Decisions", paragraphs);
}

// Each hold comes as its cells' texts, by heading.
function holdsCard(holds) {
  const columns = {};
  for (const name of Object.keys(holds[0])) columns[name] = (hold) => hold[name];
  return card("Holds", table(holds, columns));
}

function findingLine({ severity, message }) {
  return h("p", {}, badge(severity), " ", sentence(message));
}

function nextRunsCard({ next_runs: [title, lines], can_be_extended: canBeExtended, ...result }) {
  const paragraphs = lines.map((line) => h("p", {}, line));
  return card(title, paragraphs, canBeExtended && actions(extendButton(result)));
}

function extendButton({ campaign, campaign_id: id }) {
  const extend = async () => {
    const question = `Queue the runs that the latest result of ${campaign} recommends?`;
    if (!(await ask(question, "Queue them"))) return;
    const entry = await post(`campaigns/${id}/extend`);
    const next = entry.needs_confirm ? "Load their pans, and confirm." : "Enter them by the sheet.";
    notify([`${entry.runs.length} runs are queued. ${next}`, ...entry.notes].join(" "));
    location.hash = `#/campaigns/${id}`;
  };
  return button("Queue these runs", extend);
}

export function comparePage(main) {
  const [chart, more] = [h("div"), h("div")];
  const list = h("fieldset", { onchange: refreshNow });
  const pages = pager(PAGE);
  let firstIds;
  let drawn;
  main.append(h("h1", {}, "Compare endurance lines"), chart, card("", list, more));
  return async () => {
    const results = await get(`results/latest?limit=${pages.limit()}`);
    firstIds ??= latestOfEachMaterial(results).slice(0, CHOSEN_AT_FIRST);
    const legend = results.length ? `Choose up to ${MOST_LINES} results` : "No results yet.";
    const ticks = results.map((row) => resultTick(row, firstIds.includes(row.id)));
    show(list, h("legend", {}, legend), ticks);
    show(more, pages.button(results));
    const ids = [...list.querySelectorAll(":checked")].map((box) => box.value);
    if (ids.join() !== drawn) await compare(chart, ids);
    drawn = ids.join();
  };
}

function latestOfEachMaterial(results) {
  const isLatest = (row) => row === results.find((other) => other.material === row.material);
  return results.filter(isLatest).map((row) => row.id);
}

function resultTick(row, checked) {
  const about = h("small", {}, `${row.campaign}, ${row.level}, `, when(row.created_at));
  return tick("result", row.id, [`${row.id}: ${row.material}`, about], checked);
}

async function compare(parent, ids) {
  if (!ids.length) return parent.replaceChildren();
  const query = ids.slice(0, MOST_LINES).map((id) => `result=${id}`);
  const endurance = await get(`endurance?${query.join("&")}`);
  const { lines } = endurance;
  const box = chartBox("endurance", "Life against temperature, a line for each result");
  const levels = new Set(lines.map((line) => line.level));
  const remarks = [
    lines.length < ids.length &&
      callout("note", `${lines.length} of the ${ids.length} chosen results are drawn.`),
    levels.size > 1 && callout("caution", LEVELS_DIFFER),
  ];
  parent.replaceChildren(card("", remarks, box, soft(LINES), resultsTable(lines)));
  if (lines.length) drawEndurance(box, endurance);
}
