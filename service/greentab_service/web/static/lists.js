// The list of tables, and the report of the last precomputation.

import { call } from "./api.js";
import { $, bytes, clearErrors, exponent, frequencies, gaps, html, seconds, showError, table, tableLink, time, turns } from "./dom.js";

const PAGE = 25;
const MOST_REPORT_LINES = 200;
const starts = [""]; // of the pages up to the one that is shown
let following = null;

// Redraws only on a change, so that a selection or the focus survives polling.
function view(id, load, draw) {
  const nextTurn = turns();
  let drawn;
  return async () => {
    const newest = nextTurn();
    try {
      const reply = await load();
      if (!newest()) return;
      clearErrors(id);
      const latest = JSON.stringify([reply, starts]);
      if (latest === drawn) return;
      drawn = latest;
      $(id).replaceChildren(...draw(reply));
    } catch (problem) {
      if (newest()) showError(id, problem);
    }
  };
}

const block = (kind, ...children) => html("div", { class: kind }, ...children);

function coverage({ frequency, kernels, rho, z, z_src }) {
  const heights = z === z_src ? [`z, z′ ${z}`] : [`z ${z}`, `z′ ${z_src}`];
  return [block("lead", frequency), block("", `${kernels}; ρ ${rho}`), ...heights.map((text) => block("", text))];
}

function outcome(job) {
  return [
    block(job.state, job.state, job.pinned ? ", pinned" : null),
    job.state === "running" && html("progress", { value: job.progress, "aria-label": "Progress" }),
    job.state === "ready" && block("hint", `error ${exponent(job.error)}, ${bytes(job.size)}`),
    job.waiting && block("hint", job.waiting),
    job.reason && block("hint", job.reason),
  ];
}

function drawTables(page) {
  following = page.next;
  $("next").hidden = !following;
  $("previous").hidden = starts.length === 1;
  const rows = page.tables.map((job) => [
    [tableLink(job.handle), block("hint", time(1000 * job.created))],
    job.facts?.stack ?? "Its request cannot be read.",
    job.facts && coverage(job.facts),
    outcome(job),
  ]);
  return [rows.length ? table(["Table", "Stack, from the top down", "Covers", "State"], rows) : html("p", {}, "None.")];
}

// Of a table in the report that did not fail.
function details(line) {
  const parts = [`error ${exponent(line.error)}, ${bytes(line.size)}, ${seconds(line.build_seconds)}`];
  if (line.gaps?.length) parts.push(`gaps from ${gaps(line.gaps)}`);
  return [...parts, ...(line.notes ?? [])].join("; ");
}

function drawReport(report) {
  const lines = report.tables.toSorted((a, b) => (b.outcome === "failed") - (a.outcome === "failed"));
  const rows = lines.slice(0, MOST_REPORT_LINES).map((line) => [
    line.name,
    frequencies(line),
    line.handle && tableLink(line.handle),
    html("span", { class: line.outcome }, line.outcome),
    line.reason ?? details(line),
  ]);
  const counts = `${report.built} built, ${report.existing} existing, ${report.failed} failed`;
  return [
    html("p", {}, `Last run of ${report.manifest}, ended ${time(report.finished)}: ${counts}.`),
    table(["Name", "Frequency", "Handle", "Outcome", "Details"], rows),
    ...(lines.length > rows.length ? [html("p", { class: "hint" }, `${lines.length - rows.length} more at /v1/schedule.`)] : []),
  ];
}

function drawSchedule({ schedule, timezone, next_run, running, problem, last_report }) {
  const plan = schedule
    ? ["Schedule ", html("code", {}, schedule), ` (${timezone}). `, next_run && `Next run ${time(next_run)}.`]
    : ["No schedule is set; see ", html("code", {}, "serve --manifest"), "."];
  return [
    html("p", {}, plan, running && " Running now."),
    html("p", { class: "error" }, problem),
    ...(last_report ? drawReport(last_report) : []),
  ];
}

const query = () => [["limit", PAGE], ["before", starts.at(-1)], ["state", $("filter").value]];
export const showTables = view("tables", () => call("GET", "v1/page/tables", { query: query() }), drawTables);
export const showSchedule = view("report", () => call("GET", "v1/schedule"), drawSchedule);

export function startLists() {
  const on = (id, event, turn) =>
    $(id).addEventListener(event, () => {
      turn();
      following = null;
      showTables();
    });
  on("filter", "change", () => starts.splice(1));
  on("next", "click", () => following && starts.push(following));
  on("previous", "click", () => starts.length > 1 && starts.pop());
}
