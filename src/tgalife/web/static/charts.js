// The two charts, drawn by uPlot into a `.chart` element that refreshes leave alone.
import { get } from "./api.js";
import { badge, h } from "./dom.js";

const ZERO_CELSIUS_K = 273.15;
const FIRST_READ_MS = 120000;
const LINE_COLOURS = [
  "#1f7fc4",
  "#d9620f",
  "#1a9a6c",
  "#b8569a",
  "#a8860b",
  "#7a68d8",
  "#d0453f",
  "#6b7c8a",
];
export const MOST_LINES = LINE_COLOURS.length;

const colour = (name) => () =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const axis = (label, more = {}) => ({
  label,
  stroke: colour("soft"),
  labelSize: 18,
  labelFont: "12px system-ui",
  font: "12px system-ui",
  grid: { stroke: colour("rule"), width: 1 },
  ticks: { show: false },
  ...more,
});
const reading = (digits, unit) => (_, value) =>
  value == null ? "–" : `${value.toFixed(digits)} ${unit}`;

export const chartBox = (key, label) =>
  h("div", { class: "chart", "data-key": key, role: "img", "aria-label": label });

function plot(box, options, data) {
  box.plot?.destroy();
  const chart = new uPlot({ width: box.clientWidth, ...options }, data, box);
  box.plot = chart;
  const observer = new ResizeObserver(() => {
    if (!box.isConnected) {
      chart.destroy();
    } else if (box.clientWidth !== chart.width) {
      chart.setSize({ width: box.clientWidth, height: options.height });
    }
  });
  observer.observe(box);
  chart.hooks.destroy ??= [];
  chart.hooks.destroy.push(() => observer.disconnect());
}

export const curveBox = (runId) => {
  const box = chartBox(`run ${runId}`, "Temperature and mass against time");
  box.dataset.run = runId;
  return box;
};

// In turn and not waited for: the first view of a long run takes seconds, and a browser's few
// connections must stay free for the figures and for Abort.
let turn = Promise.resolve();
export function drawCurves(root) {
  for (const box of root.querySelectorAll("[data-run]")) {
    const { top, bottom } = box.getBoundingClientRect();
    const isOutOfSight = bottom < 0 || top > innerHeight;
    if (box.loading || (box.plot && isOutOfSight)) continue;
    box.loading = true;
    turn = turn.then(() => loadCurve(box));
  }
}

async function loadCurve(box) {
  try {
    if (box.isConnected) drawCurve(box, await get(`runs/${box.dataset.run}/curve`, FIRST_READ_MS));
  } catch (error) {
    if (!box.plot) box.replaceChildren(error.message);
  } finally {
    box.loading = false;
  }
}

function updateKeepingZoom(chart, data) {
  const [minutes] = chart.data;
  const { min, max } = chart.scales.x;
  const zoomed = minutes.length > 1 && (min > minutes[0] || max < minutes.at(-1));
  chart.setData(data, !zoomed);
  if (zoomed) chart.redraw();
}

function drawCurve(box, curve) {
  if (!box.isConnected || curve.samples === box.samples) return;
  box.samples = curve.samples;
  const minutes = curve.time_s.map((seconds) => seconds / 60);
  const data = [minutes, curve.temperature_c, curve.mass_mg];
  if (box.plot && minutes.length) return updateKeepingZoom(box.plot, data);
  box.replaceChildren();
  if (!minutes.length) return box.append("No readings yet.");
  if (curve.simulated) box.append(badge("simulated"));
  const unit = curve.mass_is_relative ? "%" : "mg";
  const line = (label, scale, ink, value) => ({
    label,
    scale,
    stroke: colour(ink),
    width: 2,
    points: { show: false },
    value,
  });
  plot(
    box,
    {
      height: 280,
      scales: { x: { time: false }, mg: { range: massRange } },
      series: [
        { label: "Time", value: reading(1, "min") },
        line("Temperature", "c", "heat", reading(1, "°C")),
        line("Mass", "mg", "accent", reading(3, unit)),
      ],
      axes: [
        axis("Time, min", { size: 28 }),
        axis("Temperature, °C", { scale: "c", stroke: colour("heat"), size: 38 }),
        axis(`Mass, ${unit}`, {
          scale: "mg",
          stroke: colour("accent"),
          side: 1,
          size: 44,
          grid: { show: false },
        }),
      ],
    },
    data,
  );
}

// At least 2 % tall, or the balance's noise would look like an event.
function massRange(_, low, high) {
  const margin = Math.max(0.05 * (high - low), 0.01 * Math.abs(high), 0.001);
  return [low - margin, high + margin];
}

const toAxis = (celsius) => -1000 / (celsius + ZERO_CELSIUS_K);
const toCelsius = (x) => -1000 / x - ZERO_CELSIUS_K;

function hours(exponent) {
  const value = 10 ** exponent;
  if (exponent >= -2 && exponent < 6) return Number(value.toPrecision(2)).toLocaleString("en");
  return value.toExponential(1).replace(/\.0|\+/g, "");
}

function roundTemperatures(chart, _, low, high) {
  const [from, to] = [toCelsius(low), toCelsius(high)];
  const roomForLabels = chart.width / 80;
  const step = [5, 10, 20, 50, 100, 200].find((k) => (to - from) / k < roomForLabels) ?? 500;
  const splits = [];
  for (let celsius = Math.ceil(from / step) * step; celsius <= to; celsius += step) {
    splits.push(toAxis(celsius));
  }
  return splits;
}

export function drawEndurance(box, { temperatures_c: grid, lines }) {
  const series = [
    { label: "Temperature", value: (_, x) => (x == null ? "–" : `${toCelsius(x).toFixed(0)} °C`) },
  ];
  const data = [grid.map(toAxis)];
  lines.forEach((line, index) => {
    const [coolest, hottest] = line.evidence_c;
    const within = (from, to) =>
      grid.map((at, n) => (at >= from && at <= to ? Math.log10(line.lives_h[n]) : null));
    const shared = {
      stroke: LINE_COLOURS[index],
      points: { show: false },
      value: (_, y) => (y == null ? "–" : `${hours(y)} h`),
    };
    const label = `${line.material} (${line.id}${line.simulated ? ", simulated" : ""})`;
    series.push(
      { ...shared, label, width: 1.5, dash: [7, 5] },
      { ...shared, width: 4, class: "measured" },
    );
    const from = Math.min(line.thermal_index_c - 40, line.coldest_service_c);
    data.push(within(from, Math.max(hottest, line.thermal_index_c)), within(coolest, hottest));
  });
  plot(
    box,
    {
      height: 380,
      series,
      scales: { x: { time: false } },
      axes: [
        axis("Temperature, °C (spaced as 1/T)", {
          size: 28,
          splits: roundTemperatures,
          values: (_, xs) => xs.map((x) => toCelsius(x).toFixed(0)),
        }),
        axis("Life, h", {
          size: 62,
          incrs: [1, 2, 5, 10, 20, 50],
          values: (_, ys) => ys.map(hours),
        }),
      ],
    },
    data,
  );
}
