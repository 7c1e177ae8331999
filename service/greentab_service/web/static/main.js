import { token } from "./api.js";
import { showTable, startDetail } from "./detail.js";
import { $, clearErrors } from "./dom.js";
import { showSchedule, showTables, startLists } from "./lists.js";
import { startForm } from "./request.js";
import { readStack, startEditor } from "./stack.js";

function showAll() {
  clearErrors("token");
  readStack();
  showTables();
  showSchedule();
  showTable(showTables);
}

// Not while hidden, nor with a token that was refused.
function every(milliseconds, show) {
  setInterval(() => document.hidden || $("token-error").textContent || show(), milliseconds);
}

$("token").value = token.get();
$("token-form").addEventListener("submit", (event) => {
  event.preventDefault();
  token.set($("token").value.trim());
  showAll();
});
addEventListener("hashchange", () => showTable(showTables));
startEditor();
startForm((handle) => (location.hash === `#${handle}` ? showTable(showTables) : (location.hash = handle)));
startDetail(showTables);
startLists();
every(3000, showTables);
every(15000, showSchedule);
showAll();
