// The reaches: their values, their colours, and which of them lie above another.
class Rivers {
  constructor(data, array, { quantum, aspect }) {
    Object.assign(this, { data, array, aspect, lines: data ? linesOf(array, data, quantum) : [], strokes: [] });
  }

  // Reaches of one width and colour are drawn at once.
  colourBy(layer) {
    if (!this.data) return;
    const [strokes, areas] = [new Map(), this.array(this.data.columns.area)];
    const [values, index] = layer ? [this.array(this.data.columns[layer.name]), colourIndex(layer)] : [];
    for (const line of this.lines) {
      const size = Math.log(areas[line.owner] / areas.at(-1)) / Math.max(Math.log(areas[0] / areas.at(-1)), 1);
      const width = Math.round(4 * ((layer ? 1.2 : 0.4) + 2.6 * size ** 2)) / 4;
      const colour = layer ? (layer.colours[index(values[line.owner])] ?? "#999") : "#0b3558";
      if (!strokes.has(width + colour)) strokes.set(width + colour, { width, colour, path: new Path2D() });
      pathOf([line], this.aspect, strokes.get(width + colour).path);
    }
    Object.assign(this, { layer, strokes: [...strokes.values()].reverse() });
  }

  paint(stroke, zoom) {
    const thinning = Math.min(zoom * Math.sqrt(3000 / (this.lines.length + 1)), 1.6);
    const thinned = (width) => width * Math.max(thinning, width > 1 ? 0.7 : 0.4);
    // A dark edge keeps pale rivers visible.
    if (this.layer && thinning > 1) for (const { path, width } of this.strokes) stroke(path, "#0007", thinned(width) + 1);
    for (const { path, colour, width } of this.strokes) stroke(path, colour, thinned(width));
  }

  rowOf({ owner }) {
    const known = (value) => (Number.isNaN(value) ? null : value);
    return Object.fromEntries(Object.entries(this.data.columns).map(([name, at]) => [name, known(this.array(at, owner))]));
  }

  numbered(number) {
    const owner = this.data ? this.array(this.data.columns.reach).indexOf(number) : -1;
    return this.lines.find((line) => line.owner === owner);
  }

  nearest(place, within) {
    let found = null;
    for (const line of this.lines) {
      const distance = distanceTo(line.xy, place, this.aspect);
      if (distance < within) [found, within] = [line, distance];
    }
    return found;
  }

  // This gives the lines of all the reaches that drain into the given one.
  above({ owner }) {
    const next = this.array(this.data.next);
    const feeders = Array.from(next, () => []);
    next.forEach((below, k) => below >= 0 && feeders[below].push(k));
    const found = new Set(feeders[owner]);
    for (const reach of found) for (const feeder of feeders[reach]) found.add(feeder);
    return this.lines.filter((line) => found.has(line.owner));
  }
}
