"use strict";
const controls = document.querySelector("form");

function applyControls() {
  const { track, ranking } = controls.elements;
  for (const part of document.querySelectorAll("[data-track]")) {
    part.classList.toggle("hidden", Boolean(track.value) && part.dataset.track !== track.value);
  }
  for (const table of document.querySelectorAll("[data-ranking]")) {
    table.hidden = table.dataset.ranking !== ranking.value;
  }
}

// Rows without a value stay last in either direction.
function sortBy(heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const body = heading.closest("table").tBodies[0];
  const key = (row) => row.cells[heading.cellIndex].dataset.value;
  const compare = heading.classList.contains("text")
    ? (a, b) => a.localeCompare(b)
    : (a, b) => a - b;
  const rows = [...body.rows].sort((a, b) =>
    key(a) && key(b) ? sign * compare(key(a), key(b)) : !key(a) - !key(b),
  );
  body.append(...rows);
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

controls.hidden = false;
controls.addEventListener("change", applyControls);
window.addEventListener("pageshow", applyControls);
for (const button of document.querySelectorAll("th button")) {
  button.addEventListener("click", () => sortBy(button.parentElement));
}
