// Choosing the page, keeping it fresh, and saying so when it is not.
import { get } from "./api.js";
import { campaignPage } from "./campaign.js";
import { callout, h, show } from "./dom.js";
import { nowPage } from "./now.js";
import { queuePage } from "./queue.js";
import { comparePage, resultPage, resultsPage } from "./results.js";
import { uploadPage } from "./upload.js";

const POLL_MS = 2000;
const FRESH_MS = 15000;
// A page builds its forms once, and returns the function that refreshes the rest.
const PAGES = [
  [/^#\/queue$/, "Queue", queuePage],
  [/^#\/campaigns\/(\d{1,9})$/, "Campaign", campaignPage],
  [/^#\/results$/, "Results", resultsPage],
  [/^#\/results\/(\d{1,9})$/, "Result", resultPage],
  [/^#\/compare$/, "Compare", comparePage],
  [/^#\/upload$/, "Upload", uploadPage],
  [/^/, "Now", nowPage],
];
const main = document.querySelector("main");
let page;
let freshAt;

function open() {
  const [pattern, title, build] = PAGES.find(([pattern]) => pattern.test(location.hash));
  const root = h("div");
  main.replaceChildren(root);
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.textContent === title ? "page" : null;
  }
  page = { title, root, refresh: build(root, pattern.exec(location.hash)[1]) };
  poll();
}

// One refresh at a time, so that a slow answer cannot overwrite a newer one.
async function poll() {
  const polled = page;
  polled.again = polled.busy;
  if (polled.busy) return;
  polled.busy = true;
  try {
    const status = await get("status");
    await polled.refresh(status);
    freshAt = new Date();
    report(null, status);
  } catch (error) {
    if (error.status === 404) show(polled.root, callout("danger", error.message));
    else report(error.message);
  }
  polled.busy = false;
  if (polled.again) poll();
}

function needingAttention({ instruments, stalls }) {
  const alarmed = instruments.filter((row) => row.alarm || row.state === "unattended");
  const stalled = stalls.map((stall) => stall.instrument ?? stall.kind);
  return [...new Set([...alarmed.map((row) => row.name), ...stalled])];
}

function banner(fault, troubled) {
  if (fault) {
    const since = freshAt ? ` What you see is from ${freshAt.toLocaleString()}.` : "";
    return `Not live. ${fault.replace(/\.?$/, ".")}${since}`;
  }
  if (page.title === "Now" || !troubled.length) return null;
  return `${troubled.join(", ")}: needs attention. See Now.`;
}

function report(fault, status) {
  const troubled = status ? needingAttention(status) : [];
  show(document.querySelector("#stale"), banner(fault, troubled));
  document.body.classList.toggle("stale", Boolean(fault));
  const sign = fault || troubled.length ? "⚠ " : "";
  document.title = `${sign}${page.title} · tgalife`;
}

addEventListener("hashchange", () => {
  open();
  main.focus();
  scrollTo(0, 0);
});
addEventListener("acted", poll);
// A phone that wakes must not pass off last night's values as new.
document.addEventListener("visibilitychange", () => {
  if (document.hidden) return;
  if (Date.now() - freshAt > FRESH_MS) report("Catching up");
  poll();
});
setInterval(() => {
  if (!page.busy) poll();
}, POLL_MS);
open();
