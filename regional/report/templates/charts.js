// The chosen place's flood curve, water budget and months.
const BLUE = "#1f6fa8";
const ORANGE = "#c8551b";

function canvas(id) {
  const svg = document.getElementById(id);
  svg.replaceChildren();
  return (tag, attributes, text) => {
    const shape = svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
    if (text !== undefined) shape.textContent = text;
  };
}

// Draws a titled vertical axis up to a round number above `most`, and gives its scale.
function verticalAxis(draw, title, most) {
  const power = 10 ** Math.floor(Math.log10((most || 1) / 4));
  const step = power * [1, 2, 5, 10].find((k) => k * power * 5 >= most);
  const steps = Math.max(Math.ceil(most / step), 1);
  const y = (value) => 210 - (175 * value) / (steps * step);
  draw("text", { x: 0, y: 16, "font-weight": "bold" }, title);
  for (let k = 0; k <= steps; k++) {
    draw("line", { x1: 50, x2: 370, y1: y(k * step), y2: y(k * step), stroke: "#e0e6eb" });
    draw("text", { x: 45, y: y(k * step) + 4, "text-anchor": "end" }, (k * step).toLocaleString("en", { notation: most > 5e4 ? "compact" : "standard", maximumSignificantDigits: 3 }));
  }
  return y;
}

function curveOf(row, ending) {
  return periods.map(([years, label]) => [years, row[`flood_${label}${ending}`]]).filter((point) => point[1] != null);
}

// Annual maxima at Gringorten's plotting positions.
function ranked(peaks) {
  return [...peaks].sort((a, b) => b - a).map((peak, k) => [(peaks.length + 0.12) / (k + 0.56), peak]);
}

function drawCurve(row) {
  const draw = canvas("curve");
  const points = periods
    .map(([years, label]) => [years, ...["", "_lower", "_upper"].map((end) => row[`flood_${label}${end}`])])
    .filter((point) => point[1] != null);
  if (!points.length) return draw("text", { x: 0, y: 16 }, "There is no flood estimate here.");
  const physics = curveOf(row, "_physics");
  const seen = row.basin != null && Object.hasOwn(maxima, row.basin) ? ranked(maxima[row.basin]) : curveOf(row, "_observed");
  const all = [...points, ...physics, ...seen];
  const y = verticalAxis(draw, "Flood (m³/s), with its 90% interval", Math.max(...all.map((p) => p[3] ?? p[1])));
  const [first, last] = [Math.min, Math.max].map((end) => end(...all.map((p) => p[0])));
  const x = (years) => 76 + (272 * Math.log(years / first)) / (Math.log(last / first) || 1);
  const path = (k) => points.map((p) => `${x(p[0])},${y(p[k] ?? p[1])}`);
  draw("polygon", { points: [...path(2), ...path(3).reverse()].join(" "), fill: BLUE, opacity: 0.15 });
  draw("polyline", { points: path(1).join(" "), fill: "none", stroke: BLUE, "stroke-width": 2 });
  if (physics.length) {
    const line = physics.map((p) => `${x(p[0])},${y(p[1])}`).join(" ");
    draw("polyline", { points: line, fill: "none", stroke: "#667", "stroke-dasharray": "5 4" });
    draw("text", { x: 56, y: 48 }, "- - uncorrected model");
  }
  for (const [years, flood] of seen) draw("circle", { class: "seen", cx: x(years), cy: y(flood), r: 2.5, fill: ORANGE });
  if (seen.length) draw("text", { x: 56, y: 63, style: `fill: ${ORANGE}` }, "● observed");
  for (const [years, flood] of points) {
    draw("circle", { cx: x(years), cy: y(flood), r: 3.5, fill: BLUE });
    draw("text", { x: x(years), y: y(flood) - 8, "text-anchor": "middle" }, round(flood));
    draw("text", { x: x(years), y: 226, "text-anchor": "middle" }, years);
  }
  draw("text", { x: 210, y: 244, "text-anchor": "middle" }, "Return period (years)");
}

function drawBudget(row) {
  const draw = canvas("budget");
  if (row.evapotranspiration == null) return;
  draw("text", { x: 10, y: 16, "font-weight": "bold" }, `Water balance (precipitation ${round(row.annual_precipitation)} mm a year)`);
  const most = Math.max(...budget.map(([name]) => row[name]));
  budget.forEach(([name, fill], k) => {
    const width = (290 * Math.max(row[name], 0)) / most;
    draw("text", { x: 10, y: 50 + 58 * k }, name[0].toUpperCase() + name.slice(1).replace("_", " "));
    draw("rect", { x: 10, y: 56 + 58 * k, width, height: 26, fill });
    draw("text", { x: 16 + width, y: 74 + 58 * k }, Math.round(row[name]) + " mm");
  });
}

function drawMonths(row) {
  const draw = canvas("months");
  if (row.monthly_runoff_1 == null) return;
  const depths = [..."JFMAMJJASOND"].map((letter, k) => [letter, Math.max(row["monthly_runoff_" + (k + 1)], 0)]);
  const y = verticalAxis(draw, "Runoff by month (mm)", Math.max(...depths.map((d) => d[1])));
  depths.forEach(([letter, depth], k) => {
    draw("rect", { x: 56 + 26 * k, y: y(depth), width: 20, height: 210 - y(depth), fill: BLUE });
    draw("text", { x: 66 + 26 * k, y: 226, "text-anchor": "middle" }, letter);
  });
}
