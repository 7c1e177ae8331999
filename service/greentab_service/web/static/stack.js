// The stack editor. The service reads the text, so every format works here as it does in Python.

import { call } from "./api.js";
import { $, clearErrors, html, showDrawing, showError, showNotes, turns } from "./dom.js";

const BOARD_START = 1 << 20; // a board's stackup stands before its artwork
const PAUSE = 300; // ms after a keystroke
const nextTurn = turns();
let timer;

const grounds = () => [...$("ground").querySelectorAll(":checked")].map((box) => box.value);

function offerLevels(all, kept) {
  const [checked, keep] = [grounds(), $("keep").value];
  const shown = [...$("ground").querySelectorAll("input")].map((box) => box.value);
  if (JSON.stringify(shown) !== JSON.stringify(all)) {
    const box = (name) => html("input", { type: "checkbox", value: name, ...(checked.includes(name) && { checked: "" }) });
    $("ground").replaceChildren(...all.map((name) => html("label", {}, box(name), name)));
  }
  const sides = all.filter((name) => !checked.includes(name));
  $("keep").replaceChildren(new Option("the highest level", ""), ...sides.map((name) => new Option(name, name)));
  $("keep").value = sides.includes(keep) ? keep : "";
  $("keep").parentElement.hidden = !checked.length;
  $("planes").hidden = !all.length;
  $("levels").replaceChildren(...kept.map((name) => new Option(name)));
}

function show(reply) {
  clearErrors("stack", "ground", "file");
  showDrawing($("drawing"), reply.svg);
  showNotes("notes", reply.notes);
  offerLevels(reply.levels, Object.keys(reply.stack.levels ?? {}));
}

const send = (body, query) => call("POST", "v1/stacks", { body, query, type: "application/octet-stream" });

// The stack as plain data, or null if it cannot be read; the reason is then shown.
export async function readStack() {
  clearTimeout(timer);
  const newest = nextTurn();
  const planes = grounds();
  const keep = planes.length && !planes.includes($("keep").value) ? $("keep").value : "";
  try {
    const reply = await send($("stack").value, [["name", "stack"], ["keep", keep], ...planes.map((name) => ["ground", name])]);
    if (newest()) show(reply);
    return reply.stack;
  } catch (problem) {
    if (!newest()) return null;
    clearErrors("stack", "ground");
    showError(["ground", "keep"].includes(problem.field) ? "ground" : "stack", problem);
    $("drawing").classList.add("stale");
    return null;
  }
}

async function open(file) {
  clearTimeout(timer);
  const newest = nextTurn();
  try {
    const reply = await send(/\.kicad_pcb$/i.test(file.name) ? file.slice(0, BOARD_START) : file, [["name", file.name]]);
    if (!newest()) return;
    $("stack").value = reply.text;
    $("ground").replaceChildren();
    show(reply);
    if (reply.levels.length && !reply.levels.includes($("z").value)) $("z").value = reply.levels[0];
  } catch (problem) {
    showError("file", problem);
  }
}

export function startEditor() {
  $("stack").addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(readStack, PAUSE);
  });
  $("planes").addEventListener("change", readStack);
  $("file").addEventListener("click", (event) => (event.target.value = "")); // so that a file can be opened again
  $("file").addEventListener("change", (event) => event.target.files.length && open(event.target.files[0]));
}
