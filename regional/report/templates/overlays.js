// The user's roads, towns and borders. Their labels are drawn on the canvas, so they stay text.
const MOST_LABELS = 120;

class Overlays {
  constructor(data, array, { quantum, aspect }) {
    const [lines, anchors] = data ? [data, data.anchors].map((each) => linesOf(array, each, quantum)) : [[], []];
    const features = lines.map(({ owner, xy }) => {
      const kind = xy.length === 2 ? "point" : array(data.borders, owner) ? "border" : "line";
      return { xy, kind, label: data.labels[owner], anchor: anchors[owner].xy };
    });
    const kinds = ["point", "line", "border"].map((kind) => features.filter((feature) => feature.kind === kind));
    [this.points, this.lines, this.borders] = kinds.map((each) => pathOf(each, aspect));
    Object.assign(this, { named: kinds.flat().filter(({ label }) => label), drawn: [] });
  }

  paint(stroke) {
    stroke(this.borders, "#fffa", 3);
    stroke(this.borders, "#6a3d9a", 1.3);
    stroke(this.lines, "#222", 3.2);
    stroke(this.lines, "#fff", 1.6);
    stroke(this.points, "#fff", 9);
    stroke(this.points, "#111", 6);
  }

  // A label is left out if it would cover an earlier one. Towns come before roads and borders.
  paintLabels(pen, view, first) {
    const [width, height] = view.middle.map((half) => 2 * half);
    const [[x0, y0], [x1, y1]] = [view.place([0, 0]), view.place([width, height])];
    const seen = (x, y) => x > x0 && x < x1 && y > y0 && y < y1;
    const written = new Set();
    let tries = 20 * MOST_LABELS;
    Object.assign(pen, { font: "600 12px system-ui, sans-serif", textBaseline: "top", strokeStyle: "#fff", lineWidth: 3 });
    this.drawn = [];
    for (const feature of [...first, ...this.named]) {
      const { label, kind } = feature;
      const place = !written.has(kind === "point" ? feature : label) && labelPlace(feature, seen);
      if (!place) continue;
      if (this.drawn.length === MOST_LABELS || !tries--) break;
      const [[x, y], w, h] = [view.pixel(place), pen.measureText(label).width, 14];
      const free = ([left, top]) =>
        left >= 0 && top >= 0 && left + w <= width && top + h <= height &&
        this.drawn.every((box) => left > box.left + box.w + 4 || box.left > left + w + 4 || Math.abs(top - box.top) > h + 2);
      const corner = [[x + 8, y - 7], [x - 8 - w, y - 7], [x - w / 2, y - 22], [x - w / 2, y + 8]].find(free);
      if (!corner) continue;
      pen.fillStyle = kind === "border" ? "#54278f" : "#111";
      pen.strokeText(label, ...corner);
      pen.fillText(label, ...corner);
      this.drawn.push({ label, left: corner[0], top: corner[1], w, h });
      written.add(kind === "point" ? feature : label);
    }
  }
}

// A label stands at its own place if that is in view, or else at the middle of the part in view.
function labelPlace({ anchor, xy }, seen) {
  if (seen(anchor[0], anchor[1])) return anchor;
  const inView = [];
  for (let k = 0; k < xy.length; k += 2) if (seen(xy[k], xy[k + 1])) inView.push(k);
  const middle = inView[inView.length >> 1];
  return inView.length ? [xy[middle], xy[middle + 1]] : null;
}
