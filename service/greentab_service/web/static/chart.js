// Magnitude and phase against a logarithmic distance.

import { html, svg } from "./dom.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [540, 300, 64, 528, 10, 258];
const MOST_DECADES = 14;

function decades(low, high) {
  const [first, step] = [Math.ceil(low - 1e-9), Math.ceil((high - low) / 8)];
  const powers = Array.from({ length: Math.floor((high + 1e-9 - first) / step) + 1 }, (_, i) => first + i * step);
  return powers.map((power) => [power, Math.abs(power) < 4 ? String(Number(`1e${power}`)) : `1e${power}`]);
}

// An axis is {low, high, ticks, label}. A line is broken where it leaves the axis or jumps by more than `jump`.
function panel(x, y, xs, lines, jump) {
  const across = (value) => LEFT + ((value - x.low) / (x.high - x.low)) * (RIGHT - LEFT);
  const up = (value) => BOTTOM - ((value - y.low) / (y.high - y.low)) * (BOTTOM - TOP);
  const inside = (value) => value >= y.low && value <= y.high;
  const path = (ys) =>
    ys.map((value, i) => {
      const joined = inside(ys[i - 1]) && Math.abs(value - ys[i - 1]) <= jump;
      return inside(value) ? `${joined ? "L" : "M"}${across(xs[i]).toFixed(1)} ${up(value).toFixed(1)}` : "";
    });
  return svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `${y.label} against ${x.label}` },
    x.ticks.flatMap(([value, text]) => [
      svg("path", { class: "grid", d: `M${across(value)} ${TOP}V${BOTTOM}` }),
      svg("text", { x: across(value), y: BOTTOM + 16, "text-anchor": "middle" }, text),
    ]),
    y.ticks.flatMap(([value, text]) => [
      svg("path", { class: "grid", d: `M${LEFT} ${up(value)}H${RIGHT}` }),
      svg("text", { x: LEFT - 6, y: up(value) + 4, "text-anchor": "end" }, text),
    ]),
    svg("path", { class: "frame", d: `M${LEFT} ${TOP}H${RIGHT}V${BOTTOM}H${LEFT}Z` }),
    lines.map((ys, i) => svg("path", { class: `curve line-${i}`, d: path(ys).join("") })),
    svg("text", { x: (LEFT + RIGHT) / 2, y: HEIGHT - 6, "text-anchor": "middle" }, x.label),
    svg("text", { transform: `translate(14 ${(TOP + BOTTOM) / 2}) rotate(-90)`, "text-anchor": "middle" }, y.label),
  );
}

export function chart(rho, rhoUnit, { unit, lines }) {
  if (!lines.length) return html("p", { class: "hint" }, "Zero at these heights.");
  const xs = rho.map(Math.log10);
  const x = { low: xs[0], high: xs.at(-1), ticks: decades(xs[0], xs.at(-1)), label: `ρ (${rhoUnit})` };
  const logs = lines.map((line) => line.magnitude.map(Math.log10));
  const finite = logs.flat().filter(Number.isFinite);
  const high = Math.floor(finite.reduce((a, b) => Math.max(a, b))) + 1;
  const low = Math.max(Math.floor(finite.reduce((a, b) => Math.min(a, b))), high - MOST_DECADES);
  const magnitude = { low, high, ticks: decades(low, high), label: `magnitude (${unit})` };
  const phase = { low: -190, high: 190, ticks: [-180, -90, 0, 90, 180].map((v) => [v, `${v}`]), label: "phase (°)" };
  return html(
    "figure",
    {},
    html("figcaption", {}, lines.map((line, i) => html("span", { class: `line-${i}` }, `━ ${line.name}`))),
    html(
      "div",
      { class: "halves" },
      panel(x, magnitude, xs, logs, Infinity),
      panel(x, phase, xs, lines.map((line) => line.phase), 180),
    ),
  );
}
