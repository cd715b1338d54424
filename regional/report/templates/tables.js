// The tables of crossings and of basins.
const ROWS_AT_ONCE = 100; // More rows are added as the reader scrolls, so that the page opens quickly.
const listed = periods.length > 3 ? [periods[0], periods[(periods.length - 1) >> 1], periods.at(-1)] : periods;
const plain = (row, key) => round(row[key]);
const AREA = { key: "area", title: "Area, km²", number: plain };
const FLOW = { key: "mean_flow", title: "Mean flow, m³/s", number: plain };
const FLOODS = listed.map(([years, label]) => ({ key: "flood_" + label, title: `${years}-year flood, m³/s`, number: ranged(round) }));
const FLAGS = { key: "status", title: "Flags", words: (row) => doubtsOf(row.status) };

class Table {
  constructor(table, own, columns) {
    Object.assign(this, { own, head: table.tHead.rows[0], body: table.tBodies[0], frame: table.parentElement, lines: new Map() });
    this.columns = columns.filter(({ key }) => own.some((row) => row[key] != null));
    for (const column of this.columns) {
      const cell = this.head.appendChild(document.createElement("th"));
      cell.className = column.number ? "number" : "";
      cell.appendChild(document.createElement("button")).textContent = column.title;
      cell.onclick = () => this.sortBy(column, cell.getAttribute("aria-sort") === "ascending" ? -1 : 1);
    }
    const { frame } = this;
    frame.onscroll = () => frame.scrollTop + 2 * frame.clientHeight > frame.scrollHeight && this.extend();
    addEventListener("beforeprint", () => document.body.classList.contains("sheet") || this.extend(Infinity));
    document.addEventListener("chosen", ({ detail }) => {
      for (const [row, line] of this.lines) line.setAttribute("aria-selected", row === detail);
    });
    this.extend();
  }

  extend(count = ROWS_AT_ONCE) {
    for (const row of this.own.slice(this.lines.size, this.lines.size + count)) {
      const line = this.body.insertRow();
      for (const { key, number, words } of this.columns) {
        const textContent = number ? number(row, key) : words ? words(row) : row[key];
        Object.assign(line.insertCell(), { textContent, className: number ? "number" : words ? "words" : "name" });
      }
      line.tabIndex = 0;
      line.setAttribute("aria-selected", row === chosen.row);
      line.onclick = () => showRow(row);
      line.onkeydown = (event) => event.key === "Enter" && showRow(row);
      this.lines.set(row, line);
    }
  }

  sortBy(column, sign) {
    const { key, number } = column;
    for (const other of this.head.children) other.removeAttribute("aria-sort");
    this.head.children[this.columns.indexOf(column)]?.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const compare = number ? (a, b) => a - b : new Intl.Collator("en", { numeric: true }).compare;
    this.own.sort((a, b) => (a[key] == null) - (b[key] == null) || sign * compare(a[key], b[key]));
    this.lines.clear();
    this.body.replaceChildren();
    this.extend();
  }
}

function showRow(row) {
  choose(row);
  if (isCrossing(row)) atlas?.frame(row);
  element("place").scrollIntoView({ block: "nearest" });
}

if (element("crossings")) {
  // A crossing's name already gives its line and its distance along that line.
  const columns = [{ key: "basin", title: "Crossing" }, AREA, ...FLOODS, FLAGS];
  new Table(element("crossings"), rows.filter(isCrossing), columns).sortBy(FLOODS.at(-1) ?? AREA, -1);
}
if (element("basins")) {
  const fraction = { key: "runoff_fraction", title: "Runoff fraction", number: ranged(share) };
  const columns = [{ key: "basin", title: "Basin" }, AREA, fraction, FLOW, ...FLOODS, { key: "use", title: "Use of the gauge" }, FLAGS];
  new Table(element("basins"), rows.filter((row) => !isCrossing(row)), columns);
}
if (rows.length) choose(rows.find(isCrossing) ?? rows[0]);
