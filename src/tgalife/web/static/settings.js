// The analysis settings that uploading and reanalysing share.
import { choice, field, h } from "./dom.js";

export function analysisFields(given) {
  const number = (label, name, more) =>
    field(label, name, { type: "number", step: "any", value: given[name], ...more });
  const basis = choice("Loss as a share of", "basis", [
    ["mass", "the mass"],
    ["step", "the step"],
  ]);
  basis.querySelector("select").value = given.basis;
  return h(
    "div",
    { class: "fields" },
    number("Failure at loss, %", "level_percent", { required: true }),
    basis,
    number("Window from, °C", "from_c", { placeholder: "automatic" }),
    number("Window to, °C", "to_c", { placeholder: "automatic" }),
    field("Lives at, °C", "service_temperatures_c", {
      value: given.service_temperatures_c?.join(" "),
      placeholder: "120 150",
    }),
    number("Index for a life of, h", "life_h", { required: true }),
  );
}

// A comma between digits could be a decimal one, so it is refused rather than guessed at.
export function numbers(text) {
  const values = text
    .split(/,?\s+|;/)
    .filter(Boolean)
    .map(Number);
  if (!values.every(Number.isFinite))
    throw new Error(`“${text}”: write numbers with a decimal point, and spaces between them.`);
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
