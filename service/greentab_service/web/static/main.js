import { token } from "./api.js";
import { showTable, startDetail } from "./detail.js";
import { $, clearErrors } from "./dom.js";
import { showSchedule, showTables, startLists } from "./lists.js";
import { startForm } from "./request.js";
import { readStack, startEditor } from "./stack.js";

const TABLES_EVERY = 3000; // ms
const SCHEDULE_EVERY = 15000; // ms

function showAll() {
  clearErrors("token");
  readStack();
  showTables();
  showSchedule();
  showTable(showTables);
}

// Not while hidden, nor with a token that was refused.
function every(milliseconds, show) {
  setInterval(() => {
    if (!document.hidden && !$("token-error").textContent) show();
  }, milliseconds);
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
every(TABLES_EVERY, showTables);
every(SCHEDULE_EVERY, showSchedule);
showAll();
