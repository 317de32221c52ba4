// Exported files in, a result out.
import { form, notify, post } from "./api.js";
import { card, choice, field, h, soft } from "./dom.js";
import { analysisFields, numbers } from "./settings.js";

const LISTS = ["service_temperatures_c", "rates_k_per_min", "sample_masses_mg"];

export function uploadPage(main) {
  const content = [
    soft(
      "Choose the runs of one material, usually at three or more heating rates. " +
        "The originals are kept.",
    ),
    h("p", {}, field("Files", "files", { type: "file", multiple: true, required: true })),
    field("Name (an earlier upload’s name adds to it)", "campaign", {
      placeholder: "from the files",
    }),
    analysisFields(),
    soft(
      "What you leave empty stays as an earlier upload of that name has it. " +
        "For a new one, failure is a loss of 5 % of the mass.",
    ),
    h("details", {}, h("summary", {}, "If the files do not say"), readingFields()),
  ];
  const upload = h("button", { class: "primary" }, "Upload and analyse");
  main.append(h("h1", {}, "Upload exported files"), card("", form(content, upload, send)));
  return async () => {};
}

function readingFields() {
  const unit = (label, name, ...units) =>
    choice(label, name, [["", "from the file"], ...units.map((value) => [value])]);
  return h(
    "div",
    { class: "fields" },
    unit("Time unit", "time_unit", "s", "min", "h"),
    unit("Temperature unit", "temperature_unit", "C", "K", "F"),
    unit("Mass unit", "mass_unit", "mg", "ug", "g", "%", "conversion"),
    field("Time column", "time_column"),
    field("Temperature column", "temperature_column"),
    field("Mass column", "mass_column"),
    field("Each run’s rate, K/min", "rates_k_per_min"),
    field("Each run’s mass, mg", "sample_masses_mg"),
    field("Sheet", "sheet"),
    field("Segment", "segment", { type: "number", min: 1 }),
  );
}

function filledIn(data) {
  const body = new FormData();
  for (const [name, value] of data) {
    if (LISTS.includes(name)) {
      for (const number of numbers(value)) body.append(name, number);
    } else if (value !== "") {
      body.append(name, value);
    }
  }
  return body;
}

async function send(data) {
  const { campaign_id: id, files } = await post("imports", filledIn(data));
  const known = files.filter((file) => file.outcome === "known").length;
  const alreadyThere = known ? `, ${known} already there` : "";
  const apart = files
    .filter((file) => file.campaign_id !== id)
    .map((file) => `${file.file} is in campaign ${file.campaign_id}, so this analysis lacks it.`);
  const lines = [`${files.length - known} run(s) stored${alreadyThere}.`, ...apart];
  notify(lines.join("\n"), apart.length > 0);
  location.hash = `#/campaigns/${id}`;
}
