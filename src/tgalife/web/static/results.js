// The list of results, one result, and several materials' lines together.
import { button, get } from "./api.js";
import { MOST_LINES, chartBox, drawEndurance } from "./charts.js";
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
const LINES =
  "Thick where measured; dashed where extrapolated, which assumes that the mechanism stays the same.";
const estimate = ([value, interval]) => [value, h("small", {}, interval)];
const badges = (result) => [badge(result.verdict), " ", result.simulated && badge("simulated")];
const forLife = (result) => `for ${result.life_h.toLocaleString("en")} h`;
const report = (result, text, kind) =>
  h("a", { href: `/api/results/${result.id}/report`, target: "_blank", class: kind }, text);

export const resultsTable = (results) =>
  table(
    results,
    {
      Result: (row) => [
        link(`results/${row.id}`, `${row.id}: ${row.campaign}`),
        h("small", {}, when(row.created_at)),
      ],
      "Failure at": (row) => row.level,
      "Activation energy": (row) => estimate(row.energy),
      "Thermal index": (row) =>
        estimate([row.thermal_index[0], `${row.thermal_index[1]}, ${forLife(row)}`]),
      Verdict: badges,
      "": (row) => report(row, "Report"),
    },
    "No results yet.",
  );

export function resultsPage(main) {
  let limit = PAGE;
  return async () => {
    const results = await get(`results/latest?limit=${limit}`);
    show(
      main,
      h("h1", {}, "Results"),
      card(
        "",
        resultsTable(results),
        results.length > 0 && soft("Ranges are 95 % intervals."),
        results.length === limit && actions(button("Show older", async () => (limit += PAGE))),
      ),
    );
  };
}

export function resultPage(main, id) {
  let shown;
  return async () => {
    if (shown) return; // a result never changes
    const [result, lines] = await Promise.all([
      get(`results/${id}/summary`),
      get(`endurance?result=${id}`),
    ]);
    const box = chartBox("endurance", "Life against temperature");
    main.replaceChildren(
      h(
        "div",
        {},
        answer(result),
        lines.lines.length > 0 && card("Thermal endurance", box, soft(LINES)),
        result.next_runs &&
          card(
            result.next_runs[0],
            result.next_runs[1].map((line) => h("p", {}, line)),
          ),
      ),
    );
    if (box.isConnected) drawEndurance(box, lines);
    shown = true;
  };
}

function answer(result) {
  const { from_c: from, to_c: to, without_runs: without } = result.settings;
  const file = (path, download, text) =>
    h("a", { class: "button", href: `/api/results/${result.id}${path}`, download }, text);
  return [
    h(
      "div",
      { class: "head" },
      h("h1", {}, `${result.material}, result ${result.id}`),
      badges(result),
    ),
    soft([
      link(`campaigns/${result.campaign_id}`, result.campaign),
      " · ",
      when(result.created_at),
      ` · failure at a loss of ${result.level}`,
      from != null && ` · from ${from} °C`,
      to != null && ` · to ${to} °C`,
      without?.length > 0 && ` · without run ${without.join(", ")}`,
    ]),
    card(
      "",
      figures([
        ["Activation energy", estimate(result.energy)],
        [`Thermal index, ${forLife(result)}`, estimate(result.thermal_index)],
      ]),
      table(
        result.lifetimes,
        {
          At: (row) => `${Number(row.temperature_c.toFixed(1))} °C`,
          Life: (row) => row.life[0],
          "95 % interval": (row) => row.life[1],
          "If E falls below the evidence": (row) => row.if_energy_falls,
        },
        "No service temperature was asked for.",
      ),
      soft(result.condition),
      actions(
        report(result, "Open the report", "button primary"),
        file("/report", true, "Save HTML"),
        file("/report?format=pdf", false, "PDF"),
        file("", `result-${result.id}.json`, "JSON"),
        h(
          "a",
          { class: "button", href: `#/campaigns/${result.campaign_id}` },
          "Runs and reanalysis",
        ),
      ),
    ),
    result.holds.length > 0 &&
      card(
        "Holds",
        table(
          result.holds,
          Object.fromEntries(
            Object.keys(result.holds[0]).map((name) => [name, (row) => row[name]]),
          ),
        ),
      ),
    result.findings.length > 0 &&
      card(
        "Findings",
        result.findings.map((finding) =>
          h("p", {}, badge(finding.severity), " ", sentence(finding.message)),
        ),
      ),
  ];
}

export function comparePage(main) {
  const [chart, list, more] = [
    h("div"),
    h("fieldset", { onchange: () => dispatchEvent(new Event("acted")) }),
    h("div"),
  ];
  let limit = PAGE,
    firstIds,
    drawn;
  main.append(h("h1", {}, "Compare endurance lines"), chart, card("", list, more));
  return async () => {
    const results = await get(`results/latest?limit=${limit}`);
    const isLatest = (row) => row === results.find((other) => other.material === row.material);
    firstIds ??= results
      .filter(isLatest)
      .slice(0, 4)
      .map((row) => row.id);
    show(
      list,
      h("legend", {}, results.length ? `Choose up to ${MOST_LINES} results` : "No results yet."),
      results.map((row) =>
        tick(
          "result",
          row.id,
          [
            `${row.id}: ${row.material}`,
            h("small", {}, `${row.campaign}, ${row.level}, `, when(row.created_at)),
          ],
          firstIds.includes(row.id),
        ),
      ),
    );
    show(
      more,
      results.length === limit && actions(button("Show older", async () => (limit += PAGE))),
    );
    const ids = [...list.querySelectorAll(":checked")].map((box) => box.value);
    if (ids.join() !== drawn) await compare(chart, ids);
    drawn = ids.join();
  };
}

async function compare(parent, ids) {
  if (!ids.length) return parent.replaceChildren();
  const found = await get(
    `endurance?${ids
      .slice(0, MOST_LINES)
      .map((id) => `result=${id}`)
      .join("&")}`,
  );
  const box = chartBox("endurance", "Life against temperature, a line for each result");
  parent.replaceChildren(
    card(
      "",
      found.lines.length < ids.length &&
        callout("note", `${found.lines.length} of the ${ids.length} chosen results are drawn.`),
      new Set(found.lines.map((line) => line.level)).size > 1 &&
        callout(
          "caution",
          "These results count different losses as failure, so their lines do not rank the materials.",
        ),
      box,
      soft(LINES),
      resultsTable(found.lines),
    ),
  );
  if (found.lines.length) drawEndurance(box, found);
}
