// The design hydrograph of the chosen place: its series, its chart and its CSV file.
const SHORTEST_SERIES = 24; // hours

// This gives pairs of hour and flow, or null if the place has no hydrograph for the return period.
function designSeries(row, label) {
  const step = row.design_step;
  const [peak, base, rise, duration] = ["peak", "base_flow", "time_to_peak", "duration"].map((name) => row[`design_${name}_${label}`]);
  if (!(step > 0) || [peak, base, rise, duration].includes(null) || peak === undefined) return null;
  const top = Math.max(Math.round(rise / step), 1); // Rounding may have moved the peak off its step.
  const length = Math.ceil(Math.max(duration, SHORTEST_SERIES) / step - 1e-6) + 1;
  const height = (k) => (k <= top ? k / top : k * step < duration ? (duration - k * step) / (duration - top * step) : 0);
  return Array.from({ length }, (_, k) => [k * step, base + (peak - base) * height(k)]);
}

function drawHydrograph(row) {
  const [asked, label] = ["design_step" in row, element("period").value];
  const series = asked ? designSeries(row, label) : null;
  element("design").hidden = !asked;
  element("no-design").hidden = asked || !periods.length;
  element("save-hydrograph").disabled = !series;
  element("design-facts").textContent = "";
  const draw = canvas("hydrograph");
  if (!series) return draw("text", { x: 0, y: 16 }, "There is no design hydrograph here.");
  const [when, peak] = series.reduce((best, point) => (point[1] > best[1] ? point : best));
  const [y, last] = [verticalAxis(draw, "Design hydrograph (m³/s)", peak), series.at(-1)[0]];
  const x = (hour) => 50 + (315 * hour) / last;
  const points = series.map(([hour, flow]) => `${x(hour)},${y(flow)}`).join(" ");
  draw("polygon", { points: `${x(0)},${y(0)} ${points} ${x(last)},${y(0)}`, fill: BLUE, opacity: 0.15 });
  draw("polyline", { points, fill: "none", stroke: BLUE, "stroke-width": 2 });
  const gap = [6, 12, 24, 48, 120, 240, 480].find((hours) => 7 * hours >= last) ?? 1200 * Math.ceil(last / 8400);
  for (let hour = 0; hour <= last; hour += gap) draw("text", { x: x(hour), y: 226, "text-anchor": "middle" }, hour);
  draw("text", { x: 210, y: 244, "text-anchor": "middle" }, "Time (hours)");
  const years = element("period").selectedOptions[0].text;
  element("design-facts").textContent =
    `The ${years} flood peaks at ${round(peak)} m³/s after ${round(when)} hour${when === 1 ? "" : "s"}.` +
    ` Its volume is ${round(row[`design_volume_${label}`])} m³.`;
}

for (const [years, label] of periods) element("period").add(new Option(`${years}-year`, label, false, true));
element("period").onchange = () => drawHydrograph(chosen.row);
element("save-hydrograph").onclick = () => {
  const { row } = chosen;
  const [years, label] = periods[element("period").selectedIndex];
  const name = String(row.basin ?? `reach ${row.reach}`);
  const lines = designSeries(row, label).map((point) => [name, years, ...point.map((value) => +value.toPrecision(7))]);
  saveCsv(`${element("chosen").textContent}, ${years}-year hydrograph`, [["basin", "return_period", "hour", "flow"], ...lines]);
};
