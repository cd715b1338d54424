// The chosen reach, basin or cell: in words, as a sheet and as CSV.
// Names come from users, so they reach the page only through textContent.
const element = (id) => document.getElementById(id);
const { periods, table, budget, maxima, flags } = JSON.parse(element("data").textContent);
const rows = table?.data.map((values) => Object.fromEntries(table.columns.map((name, k) => [name, values[k]]))) ?? [];
const isCrossing = (row) => row.line != null && row.line !== "";
const wrapped = (lon) => lon - 360 * Math.round(lon / 360);
const round = (v) => (v == null ? "–" : v.toLocaleString("en", { maximumSignificantDigits: 3 }));
const share = (v) => (v == null ? "–" : v.toFixed(2));
const ranged = (format) => (row, key) =>
  format(row[key]) +
  (row[key + "_lower"] == null ? "" : ` (${format(row[key + "_lower"])}–${format(row[key + "_upper"])})`);
const flagsOf = (status) => flags.filter(({ bit }) => status & bit);
const meaningsOf = (some) => some.map((flag) => flag.meaning).join(" ");
// A flag that is set aside casts no doubt on the floods.
const doubtsOf = (status) => meaningsOf(flagsOf(status).filter((flag) => !flag.aside));
let atlas = null;
let chosen = {};

function fill(id, pairs) {
  element(id).replaceChildren();
  for (const pair of pairs) {
    const line = element(id).insertRow();
    pair.forEach((text, k) => Object.assign(line.insertCell(), { textContent: text, className: k ? "number" : "" }));
  }
}

// The row or the cell may be missing.
function choose(row, cell) {
  const write = (id, text) => (element(id).textContent = text);
  chosen = { row, cell };
  element("river").hidden = !row;
  write("chosen", !row ? "" : row.basin != null ? `${isCrossing(row) ? "Crossing" : "Basin"} ${row.basin}` : `Reach ${row.reach}`);
  write("named", cell?.label ?? "");
  write("cell", cell?.centre ? `Cell at ${cell.centre}` : "");
  write("cell-flags", doubtsOf(cell?.status));
  write("cell-remarks", cell?.outside ? "This cell is sea or lies outside the region, so it has no result." : meaningsOf(flagsOf(cell?.status).filter((flag) => flag.aside)));
  linkTo(row?.crossing_lon != null ? [row.crossing_lon, row.crossing_lat] : row?.lon != null ? [row.lon, row.lat] : cell?.degrees);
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
  write("flags", doubtsOf(row.status));
  atlas?.markBasin(row);
  drawCurve(row);
  drawHydrograph(row);
  drawBudget(row);
  drawMonths(row);
}

// The page never follows this link. Only the reader can.
function linkTo([lon, lat] = []) {
  element("osm").hidden = !Number.isFinite(lon + lat);
  if (element("osm").hidden) return;
  const [x, y] = [wrapped(lon).toFixed(5), lat.toFixed(5)];
  element("osm").href = `https://www.openstreetmap.org/?mlat=${y}&mlon=${x}#map=15/${y}/${x}`;
}

function remarksOn(row) {
  const remarks = row.outlet ? [`All values are for the downstream end of the reach, at ${row.outlet}. Any rivers above it are light blue on the map.`] : [];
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

function saveCsv(name, lines) {
  // An apostrophe keeps a spreadsheet from running a name as a formula.
  const safe = (text) => text.replace(/^(?=[=+\-@\t\r])/, "'");
  const field = (v) => (typeof v !== "string" ? (v ?? "") : /[",;\t\r\n]/.test(v) ? `"${safe(v).replaceAll('"', '""')}"` : safe(v));
  const text = lines.map((line) => line.map(field).join(",") + "\r\n").join("");
  // The byte order mark tells a spreadsheet how to read accents. Plain text is better without it.
  const href = URL.createObjectURL(new Blob([/[^\0-\x7f]/.test(text) ? "\ufeff" : "", text], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: `${name}.csv` }).click();
}

element("save").onclick = () => {
  const { outline, map_x, map_y, status, ...own } = chosen.row ?? {};
  const named = (bits) => flagsOf(bits).map((flag) => flag.name).join(" ");
  const pairs = chosen.row ? Object.entries({ ...own, flags: named(status), flag_meanings: meaningsOf(flagsOf(status)) }) : [];
  const { centre, values, status: bits } = chosen.cell ?? {};
  if (values) pairs.push(["cell", centre], ...values.map(({ name, value }) => [`cell_${name}`, value]));
  if (values) pairs.push(["cell_flags", named(bits)], ["cell_flag_meanings", meaningsOf(flagsOf(bits))]);
  saveCsv(element("chosen").textContent || "Cell", [0, 1].map((k) => pairs.map((pair) => pair[k])));
};

element("print").onclick = () => {
  document.body.classList.add("sheet");
  print();
};
addEventListener("afterprint", () => document.body.classList.remove("sheet"));
