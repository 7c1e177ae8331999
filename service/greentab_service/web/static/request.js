// The form that asks for a table or a band.

import { call } from "./api.js";
import { $, clearErrors, showError, showNotes } from "./dom.js";
import { readStack } from "./stack.js";

const FIELDS = ["frequency", "rho", "z", "z_src", "tol", "kernels", "stack"];

// A comma between two digits is a decimal comma, and a level's name is never split.
function heights(text, levels) {
  const pieces = (part, separator) => (Object.hasOwn(levels, part.trim()) ? [part] : part.split(separator));
  const items = pieces(text, ";").flatMap((part) => pieces(part, /(?<!\d),|,(?!\d)/));
  return items.filter((item) => item.trim()).map((item) => {
    const ends = pieces(item, / to /i).map((end) => end.trim());
    return ends.length === 2 ? { min: ends[0], max: ends[1] } : item.trim();
  });
}

// "1 GHz to 30 GHz" is a band. In "1 to 30 GHz" the unit is meant for both.
function frequency(text) {
  const ends = text?.split(/ to /i).map((end) => end.trim());
  if (ends?.length !== 2) return text;
  const unit = /\d$/.test(ends[0]) ? /[^\d.,]*$/.exec(ends[1])[0] : "";
  return { min: ends[0] + unit, max: ends[1] };
}

function request(stack) {
  const text = (id) => $(id).value.trim() || null;
  const levels = stack.levels ?? {};
  return {
    stack,
    frequency: frequency(text("frequency")),
    rho: { max: text("rho") },
    z: heights($("z").value, levels),
    z_src: text("z_src") && heights($("z_src").value, levels),
    tol: text("tol"),
    kernels: [...$("kernels").querySelectorAll(":checked")].map((box) => box.value),
  };
}

async function submit(accepted) {
  clearErrors(...FIELDS, "submit");
  showNotes("submit-notes", []);
  const stack = await readStack();
  if (!stack) {
    $("submit-error").textContent = "The stack could not be read; see above.";
    return;
  }
  try {
    const reply = await call("POST", "v1/tables", { body: JSON.stringify(request(stack)), type: "application/json" });
    showNotes("submit-notes", reply.notes);
    accepted(reply.alias);
  } catch (problem) {
    const field = FIELDS.find((name) => problem.field?.split(/[.[]/)[0] === name);
    if (field) showError(field, problem, field === "stack" ? problem.message : problem.cause);
    else showError("submit", problem);
    $(field ?? (problem.field === "token" ? "token" : "submit")).focus();
  }
}

export function startForm(accepted) {
  $("request").addEventListener("submit", async (event) => {
    event.preventDefault();
    $("submit").disabled = true;
    await submit(accepted).finally(() => ($("submit").disabled = false));
  });
}
