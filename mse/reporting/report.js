"use strict";
const sections = [...document.querySelectorAll("section.species")];
const firstViews = sections.map((section) => section.querySelector(".view").innerHTML);
const chosen = (id) => document.getElementById(id)?.selectedIndex ?? 0;
let sorting = null;

function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

function sortTables() {
  if (!sorting) return;
  for (const table of document.querySelectorAll("table.decision")) {
    const value = (row) => Number(row.cells[sorting.column].dataset.value);
    const sign = sorting.order === "ascending" ? 1 : -1;
    // A measure that does not exist goes last, either way.
    const rows = [...table.tBodies[0].rows].sort((a, b) => isNaN(value(a)) - isNaN(value(b)) || sign * (value(a) - value(b)));
    table.tBodies[0].append(...rows);
    for (const heading of table.tHead.rows[0].cells) {
      heading.setAttribute("aria-sort", heading.cellIndex === sorting.column ? sorting.order : "none");
    }
  }
}

function showSpecies() {
  sections.forEach((section, position) => section.classList.toggle("away", position !== chosen("species")));
}

// Every species follows the switch, because all of them are printed.
async function showModel() {
  const model = chosen("model");
  const packed = (section) => section.querySelectorAll("script")[model - 1].textContent;
  const views = model ? await Promise.all(sections.map((section) => unpack(packed(section)))) : firstViews;
  if (model !== chosen("model")) return;
  sections.forEach((section, position) => (section.querySelector(".view").innerHTML = views[position]));
  sortTables();
}

document.getElementById("species")?.addEventListener("change", showSpecies);
document.getElementById("model")?.addEventListener("change", showModel);
document.addEventListener("click", (event) => {
  const heading = event.target.closest("table.decision thead th");
  if (!heading) return;
  const reversed = { ascending: "descending", descending: "ascending" }[heading.getAttribute("aria-sort")];
  sorting = { column: heading.cellIndex, order: reversed ?? heading.dataset.best };
  sortTables();
});
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((each) => (each.open = true)));
document.querySelector(".switches")?.removeAttribute("hidden");
showSpecies();
