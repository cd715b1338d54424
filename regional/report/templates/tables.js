// The table of basins.
const listed = periods.length > 3 ? [periods[0], periods[(periods.length - 1) >> 1], periods.at(-1)] : periods;
const columns = [
  { key: "basin", title: "Basin" },
  { key: "area", title: "Area, km²", number: (row) => round(row.area) },
  { key: "runoff_fraction", title: "Runoff fraction", number: ranged(share) },
  { key: "mean_flow", title: "Mean flow, m³/s", number: (row) => round(row.mean_flow) },
  ...listed.map(([years, label]) => ({ key: "flood_" + label, title: `${years}-year flood, m³/s`, number: ranged(round) })),
  { key: "use", title: "Use of the gauge" },
  { key: "flags", title: "Flags" },
].filter((column) => column.key in rows[0]);

const head = document.querySelector("#basins thead tr");
const body = document.querySelector("#basins tbody");
const lines = new Map();

for (const column of columns) {
  const cell = head.appendChild(document.createElement("th"));
  cell.className = column.number ? "number" : "";
  cell.appendChild(document.createElement("button")).textContent = column.title;
  cell.onclick = () => sortBy(column, cell);
}
for (const row of rows) {
  const line = body.insertRow();
  for (const column of columns) {
    const cell = line.insertCell();
    cell.className = column.number ? "number" : "";
    cell.textContent = column.number ? column.number(row, column.key) : row[column.key];
  }
  line.tabIndex = 0;
  line.onclick = () => showRow(row);
  line.onkeydown = (event) => event.key === "Enter" && showRow(row);
  lines.set(row, line);
}

function sortBy({ key, number }, cell) {
  const sign = cell.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of head.children) other.removeAttribute("aria-sort");
  cell.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const compare = number ? (a, b) => a - b : (a, b) => String(a).localeCompare(b, "en", { numeric: true });
  rows.sort((a, b) => (a[key] == null) - (b[key] == null) || sign * compare(a[key], b[key]));
  body.append(...rows.map((row) => lines.get(row)));
}


function showRow(row) {
  choose(row);
  document.getElementById("place").scrollIntoView({ block: "nearest" });
}

document.addEventListener("chosen", ({ detail }) => {
  for (const [row, line] of lines) line.setAttribute("aria-selected", row === detail);
});
choose(rows[0]);
