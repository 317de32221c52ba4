// The analysis settings that uploading and reanalysing share.
import { choice, field, h } from "./dom.js";

export const NAMES = {
  level_percent: "Failure at loss, %",
  basis: "Loss as a share of",
  from_c: "Window from, °C",
  to_c: "Window to, °C",
  service_temperatures_c: "Lives at, °C",
  life_h: "Index for a life of, h",
  reference_temperature_c: "Reference temperature, °C",
  reference_life_h: "Reference life, h",
  lower_energy_kj_per_mol: "Lower energy, kJ/mol",
  melting_point_c: "Melting point, °C",
  glass_transition_c: "Glass transition, °C",
  next_runs_h: "Time for further runs, h",
  corrections: "Corrections",
  service_atmosphere: "Service atmosphere",
};

// Without `current` settings, every field starts empty and may stay so.
export function analysisFields(current) {
  const given = current ?? {};
  const required = Boolean(current);
  const number = (name, more) =>
    field(NAMES[name], name, { type: "number", step: "any", value: given[name], ...more });
  const bases = [
    ["mass", "the mass"],
    ["step", "the step"],
  ];
  if (!current) bases.unshift(["", "not chosen"]);
  const basis = choice(NAMES.basis, "basis", bases);
  basis.querySelector("select").value = given.basis ?? "";
  return h(
    "div",
    { class: "fields" },
    number("level_percent", { required, placeholder: "5" }),
    basis,
    number("from_c", { placeholder: "automatic" }),
    number("to_c", { placeholder: "automatic" }),
    field(NAMES.service_temperatures_c, "service_temperatures_c", {
      value: given.service_temperatures_c?.join(" "),
      placeholder: "such as 120 150",
    }),
    number("life_h", { required, placeholder: "60000" }),
  );
}

// A comma between digits could be a decimal one, so it is refused rather than guessed at.
export function numbers(text) {
  const values = text
    .split(/,?\s+|;/)
    .filter(Boolean)
    .map(Number);
  if (!values.every(Number.isFinite)) {
    throw new Error(`“${text}”: write numbers with a decimal point, and spaces between them.`);
  }
  return values;
}

export function analysisSettings(data) {
  const number = (name) => [name, data.get(name) === "" ? null : Number(data.get(name))];
  return {
    ...Object.fromEntries(["level_percent", "from_c", "to_c", "life_h"].map(number)),
    basis: data.get("basis"),
    service_temperatures_c: numbers(data.get("service_temperatures_c")),
  };
}
