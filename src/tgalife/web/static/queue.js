// The queue, the form for a new campaign, and the campaigns that have ended.
import { abortButton, button, confirmButton, form, get, notify, post } from "./api.js";
import { actions, badge, callout, card, h, link, show, soft, span, table, when } from "./dom.js";

const PAGE = 20;
const DRAFT = "campaign draft";
const name = (row) => link(`campaigns/${row.id}`, row.name);

export function editAsNew(text) {
  sessionStorage.setItem(DRAFT, text);
  location.hash = "#/queue";
}

export function queuePage(main) {
  const [open, ended] = [h("div"), h("div")];
  let limit = PAGE;
  main.append(h("h1", {}, "Queue"), open, card("New campaign", campaignForm()), ended);
  return async ({ queue }) => {
    const isNext = (row) => row === queue.find((other) => other.instrument === row.instrument);
    show(
      open,
      card(
        "",
        table(
          queue,
          {
            Campaign: name,
            Instrument: (row) => row.instrument,
            State: (row) => [
              badge(row.state),
              row.needs_confirm && h("small", {}, "needs its sample"),
            ],
            Start: (row) => row.state === "planned" && (when(row.start_at) ?? "when free"),
            Pans: (row) => row.first_pan && `${row.first_pan} to ${row.last_pan}`,
            "Runs left": (row) => row.runs_left,
            "": (row) =>
              actions(
                row.needs_confirm &&
                  isNext(row) &&
                  confirmButton("Sample is loaded", row.instrument, "sample"),
                abortButton(row.id, row.name),
              ),
          },
          "The queue is empty.",
        ),
      ),
    );
    const all = await get(`campaigns?limit=${limit}`);
    show(
      ended,
      card(
        "Earlier campaigns",
        table(
          all.filter((row) => row.ended_at),
          {
            Campaign: name,
            Instrument: (row) => row.instrument ?? "from files",
            State: (row) => [
              badge(row.state),
              row.state !== "completed" && h("small", {}, row.reason),
            ],
            Ended: (row) => when(row.ended_at),
          },
          "None yet.",
        ),
        all.length === limit && actions(button("Show older", async () => (limit += PAGE))),
      ),
    );
  };
}

function campaignForm() {
  const keep = () => sessionStorage.setItem(DRAFT, editor.value);
  const editor = h("textarea", {
    name: "text",
    rows: 16,
    spellcheck: "false",
    autocapitalize: "off",
    required: true,
    oninput: keep,
  });
  editor.value = sessionStorage.getItem(DRAFT) ?? "";
  if (!editor.value)
    get("campaigns/example").then(
      (text) => (editor.value ||= text),
      () => {},
    );
  const onchange = async ({ target }) => {
    if (target.files[0]) editor.value = await target.files[0].text();
    keep();
  };
  return form(
    [
      h("label", {}, "Campaign file (TOML)", editor),
      h(
        "p",
        {},
        h("label", {}, "Or open one", h("input", { type: "file", accept: ".toml,.txt", onchange })),
      ),
      soft("Submitting says that its pans are loaded. The furnace may start at once."),
    ],
    [
      h("button", { value: "check" }, "Check"),
      h("button", { value: "submit", class: "primary" }, "Submit"),
    ],
    async (data, pressed) => {
      if (pressed !== "submit") return planOf(await post("campaigns/check", data.get("text")));
      const entry = await post("campaigns", data.get("text"));
      const pans = entry.first_pan
        ? `, and takes pans ${entry.first_pan} to ${entry.last_pan}`
        : "";
      notify(
        `${entry.name} is queued on ${entry.instrument}${pans}.${entry.needs_confirm ? " It waits for you to confirm its sample." : ""}`,
      );
      location.hash = `#/campaigns/${entry.id}`;
    },
  );
}

function planOf(plan) {
  return [
    callout(
      "completed",
      `No problems. ${plan.runs.length} run(s) on ${plan.pans} pan(s), at most ${span(3600 * plan.duration_h)}.`,
      plan.start_at && [" It starts ", when(plan.start_at), "."],
    ),
    plan.runs[0].pan &&
      soft(
        "If another campaign has these pans, it takes the next free ones. Set first_pan under [method] to fix them.",
      ),
    table(plan.runs, {
      Run: (run) => [run.label, h("small", {}, run.sample_name)],
      Pan: (run) => run.pan ?? "by hand",
      "At most": (run) => span(3600 * run.duration_h),
      Steps: (run) =>
        h(
          "details",
          {},
          h("summary", {}, `${run.steps.length} steps`),
          h(
            "ol",
            {},
            run.steps.map((step) => h("li", {}, step)),
          ),
        ),
    }),
  ];
}
