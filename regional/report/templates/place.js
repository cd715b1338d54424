// The chosen reach, basin or cell: in words, as a sheet and as CSV.
// Names come from users, so they reach the page only through textContent.
const { periods, rows, budget, maxima, flags } = JSON.parse(document.getElementById("data").textContent);
const round = (v) => (v == null ? "–" : v.toLocaleString("en", { maximumSignificantDigits: 3 }));
const share = (v) => (v == null ? "–" : v.toFixed(2));
const ranged = (format) => (row, key) =>
  format(row[key]) +
  (row[key + "_lower"] == null ? "" : ` (${format(row[key + "_lower"])}–${format(row[key + "_upper"])})`);
const flagsOf = (status) => flags.filter(({ bit }) => status & bit);
let atlas = null;
let chosen = {};

function fill(id, pairs) {
  const table = document.getElementById(id);
  table.replaceChildren();
  for (const pair of pairs) {
    const line = table.insertRow();
    pair.forEach((text, k) => Object.assign(line.insertCell(), { textContent: text, className: k ? "number" : "" }));
  }
}

// Either may be missing.
function choose(row, cell) {
  const write = (id, text) => (document.getElementById(id).textContent = text);
  const meanings = (status) => flagsOf(status).map((flag) => flag.meaning).join(" ");
  chosen = { row, cell };
  document.getElementById("river").hidden = !row;
  write("chosen", !row ? "" : row.basin != null ? `Basin ${row.basin}` : `Reach ${row.reach}`);
  write("cell", cell ? `Cell at ${cell.centre}` : "");
  write("cell-flags", meanings(cell?.status));
  fill("cell-values", (cell?.values ?? []).map(({ title, value, units }) => [title, `${round(value)} ${units}`]));
  document.dispatchEvent(new CustomEvent("chosen", { detail: row }));
  if (!row) return;
  const facts = [
    ["Area, km²", "area"],
    ["Runoff fraction", "runoff_fraction", share],
    ["Mean flow, m³/s", "mean_flow"],
    ...periods.map(([years, label]) => [`${years}-year flood, m³/s`, `flood_${label}`]),
  ].filter((fact) => fact[1] in row);
  fill("facts", facts.map(([title, key, format = round]) => [title, ranged(format)(row, key)]));
  write("remarks", remarksOn(row));
  write("flags", meanings(row.status));
  atlas?.markBasin(row);
  drawCurve(row);
  drawBudget(row);
  drawMonths(row);
}

function remarksOn(row) {
  const remarks = row.outlet ? [`All values are for the downstream end of the reach, at ${row.outlet}.`] : [];
  if (row.runoff_fraction_observed != null)
    remarks.push(`The observed runoff fraction is ${share(row.runoff_fraction_observed)}. The uncorrected model gives ${share(row.runoff_fraction_physics)}.`);
  if (row.snap_distance != null) remarks.push(`The outlet was moved ${round(row.snap_distance)} km to snap it to the stream.`);
  if (row.snap_advice) remarks.push(row.snap_advice);
  if (row.half_threshold_factor != null)
    remarks.push(
      `Halving the stream threshold multiplies the rarest flood by ${share(row.half_threshold_factor)}.` +
        ` Doubling the threshold multiplies it by ${share(row.double_threshold_factor)}.`,
    );
  return remarks.join(" ");
}

document.getElementById("save").onclick = () => {
  const { outline, status, ...own } = chosen.row ?? {};
  const named = (bits) => flagsOf(bits).map((flag) => flag.name).join(" ");
  const pairs = chosen.row ? Object.entries({ ...own, flags: named(status) }) : [];
  const { centre, values, status: bits } = chosen.cell ?? {};
  if (values) pairs.push(["cell", centre], ...values.map(({ name, value }) => [`cell_${name}`, value]), ["cell_flags", named(bits)]);
  // An apostrophe keeps a spreadsheet from running a name as a formula.
  const field = (v) => (typeof v === "string" ? `"${v.replace(/^(?=[=+\-@\t\r])/, "'").replaceAll('"', '""')}"` : (v ?? ""));
  const text = [0, 1].map((k) => pairs.map((pair) => field(pair[k])).join(",") + "\r\n").join("");
  const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: `${document.getElementById("chosen").textContent || "Cell"}.csv` }).click();
};

document.getElementById("print").onclick = () => {
  document.body.classList.add("sheet");
  print();
};
addEventListener("afterprint", () => document.body.classList.remove("sheet"));
