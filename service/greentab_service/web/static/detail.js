// One table: its progress, what it covers, its kernels, and the lines that fetch it.

import { base, call, token } from "./api.js";
import { chart } from "./chart.js";
import { saveCsv } from "./csv.js";
import { $, bytes, clearErrors, exponent, gaps, html, seconds, showDrawing, showError, showNotes, turns } from "./dom.js";

const POLL = 400; // ms
const COPIED_FOR = 2000; // ms for which a button says that it has copied
const HOW_TO_READ =
  "Along the x axis; _zx is the z component from a source along x. " +
  "Point at a plot, touch it or use the arrow keys to read values. Untick a curve to hide it.";
const PLOTTED = ["z", "z_src", "frequency"];
const [nextTable, nextPlot] = [turns(), turns()];
const hiddenCurves = new Set(); // by name, so that they stay hidden at other heights
const selected = () => /^#([0-9a-f]{32})$/.exec(location.hash)?.[1];
const quoted = (text) => `'${text.replaceAll("'", `'\\''`)}'`; // for a POSIX shell

function showSnippets(handle, query) {
  const [module, argument] = token.get() ? ["os, ", ', token=os.environ["GREENTAB_TOKEN"]'] : ["", ""];
  const header = token.get() ? '-H "Authorization: Bearer $GREENTAB_TOKEN" ' : "";
  const at = query.frequency ? `.at(${query.frequency})` : "";
  const url = quoted(`${base}/v1/tables/${handle}/query`);
  $("python").textContent = `import ${module}greentab as gt; table = gt.Client(${JSON.stringify(base)}${argument}).open("${handle}")${at}`;
  $("curl").textContent = `curl ${header}-H 'Content-Type: application/json' -d ${quoted(JSON.stringify(query))} ${url}`;
}

function showStatus(status, summary) {
  const pending = ["queued", "running"].includes(status.state);
  $("state").textContent = status.state === "running" ? `running, ${Math.floor(100 * status.progress)} %` : status.state;
  $("state").className = status.state;
  Object.assign($("progress"), { value: status.progress, hidden: !pending });
  Object.assign($("remove"), { textContent: pending ? "Cancel" : "Remove", hidden: false });
  // What holds up a job that will still run is no error.
  $("waiting").textContent = pending ? (status.reason ?? "") : "";
  $("detail-error").textContent = pending ? "" : (status.reason ?? "");
  const built = { error: exponent(status.error), size: bytes(status.size), "built in": seconds(status.build_seconds) };
  const ahead = pending ? { estimate: seconds(status.estimated_seconds), waiting: status.waiting } : {};
  const all = { ...summary.facts, ...ahead, gaps: gaps(status.gaps), ...built, device: status.device };
  const facts = Object.entries(all).filter(([, text]) => text);
  $("facts").replaceChildren(...facts.flatMap(([name, text]) => [html("dt", {}, name), html("dd", {}, text)]));
  return pending;
}

function showCharts(handle, curves) {
  const download = html("button", {}, "Download CSV");
  download.addEventListener("click", () => saveCsv(`kernels-${handle.slice(0, 12)}.csv`, curves));
  const distances = curves.rho.map((rho) => rho / curves.unit.size);
  $("charts").replaceChildren(
    html("div", { class: "heading" }, html("h3", {}, curves.title), download),
    html("p", { class: "hint" }, HOW_TO_READ),
    ...curves.panels.map((panel) => chart(distances, curves.unit.symbol, panel, hiddenCurves)),
  );
}

async function plot() {
  const newest = nextPlot();
  clearErrors("charts", ...PLOTTED.map((name) => `plot-${name}`));
  try {
    const query = PLOTTED.map((name) => [name, $(`plot-${name}`).value.trim()]);
    const reply = await call("GET", `v1/page/${selected()}/curves`, { query });
    if (newest()) showCharts(selected(), reply);
  } catch (problem) {
    if (!newest()) return;
    $("charts").replaceChildren();
    showError(PLOTTED.includes(problem.field) ? `plot-${problem.field}` : "charts", problem, problem.cause);
  }
}

function reset(handle) {
  nextPlot();
  clearErrors("detail");
  for (const id of ["ready", "table-drawing", "progress", "remove"]) $(id).hidden = true;
  for (const id of ["state", "waiting", "facts", "charts", "detail-notes"]) $(id).replaceChildren();
  $("heights").reset();
  hiddenCurves.clear();
  $("handle").textContent = handle ?? "";
  $("detail").hidden = !handle;
}

// Follows the table named in the address until it is built, through any restart of the service.
export async function showTable(changed) {
  const [handle, newest] = [selected(), nextTable()];
  reset(handle);
  let summary;
  while (handle && newest()) {
    try {
      const status = await call("GET", `v1/tables/${handle}`);
      const first = !summary;
      if (first || status.gaps.length) summary = await call("GET", `v1/page/${handle}`); // its example avoids gaps
      if (!newest()) return;
      const pending = showStatus(status, summary);
      if (first) {
        showNotes("detail-notes", summary.notes);
        showDrawing($("table-drawing"), summary.svg);
        $("detail").scrollIntoView({ block: "start" });
      }
      if (first || !pending) changed();
      if (status.state === "ready") {
        showSnippets(handle, summary.query);
        $("within-band").hidden = !status.frequency_min;
        $("ready").hidden = false;
        await plot();
      }
      if (!pending) return;
    } catch (problem) {
      if (!newest()) return;
      showError("detail", problem, problem.cause);
      if (problem.field === "token" || problem.status < 500) return;
    }
    await new Promise((resume) => setTimeout(resume, POLL));
  }
}

async function copy(button) {
  const source = $(button.dataset.copies);
  button.dataset.label ??= button.textContent;
  getSelection().selectAllChildren(source);
  // Over plain HTTP to another machine there is no clipboard API.
  const done = await (navigator.clipboard?.writeText(source.textContent).then(() => true, () => false) ?? false);
  button.textContent = done || document.execCommand("copy") ? "Copied" : "Press Ctrl+C";
  setTimeout(() => (button.textContent = button.dataset.label), COPIED_FOR);
}

async function remove(changed) {
  if (!confirm(`${$("remove").textContent} this table for everyone who uses the service?`)) return;
  try {
    await call("DELETE", `v1/tables/${selected()}`);
    location.hash = "";
    changed();
  } catch (problem) {
    showError("detail", problem, problem.cause);
    if (problem.field === "token") $("token").focus();
  }
}

export function startDetail(changed) {
  $("heights").addEventListener("submit", (event) => {
    event.preventDefault();
    plot();
  });
  $("remove").addEventListener("click", () => remove(changed));
  for (const button of document.querySelectorAll("[data-copies]")) button.addEventListener("click", () => copy(button));
}
