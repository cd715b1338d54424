// The map: its layers, its legend, and what a click on it chooses.
const NEAR = 8; // pixels from a river that count as on it
const element = (id) => document.getElementById(id);

function stopOf({ stops, logarithmic }, value) {
  const warp = logarithmic ? (v) => Math.log(Math.max(v, 1e-30)) : (v) => v;
  const [low, high] = [stops[0][0], stops.at(-1)[0]].map(warp);
  return Math.round((stops.length - 1) * Math.min(Math.max((warp(value) - low) / (high - low), 0), 1));
}

class Atlas {
  constructor(data, array) {
    const { cells, rivers, outlines, quantum, aspect, shape } = data;
    Object.assign(this, { data, cells, aspect, status: array(cells.status), marked: [] });
    for (const layer of cells.layers) layer.values = array(layer.values);
    this.reaches = rivers ? linesOf(array, rivers, quantum) : [];
    this.columns = Object.fromEntries(Object.entries(rivers?.columns ?? {}).map(([name, at]) => [name, array(at)]));
    this.outlines = outlines ? linesOf(array, outlines, quantum) : [];
    this.edges = this.path(this.outlines);
    this.view = new View(element("map"), aspect, {
      paint: (pen) => this.paint(pen),
      click: (place) => this.click(place),
      hover: (place) => (element("where").textContent = inWords(degreesAt(data, place))),
    });
    const layers = [...cells.layers, ...(rivers?.layers ?? [])];
    for (const layer of layers) element("layer").add(new Option(layer.title + (layer.values ? "" : " of rivers")));
    element("layer").onchange = ({ target }) => this.showLayer(layers[target.selectedIndex]);
    element("closer").onclick = () => this.view.zoom(2);
    element("farther").onclick = () => this.view.zoom(0.5);
    element("whole").onclick = () => this.view.show([0, 0, shape[1], shape[0]]);
    element("go").onsubmit = () => (this.goTo(element("wanted").value.trim()), false);
    element("whole").click();
    this.showLayer(layers[0]);
  }

  path(lines, path = new Path2D()) {
    for (const { xy } of lines) {
      path.moveTo(xy[0] * this.aspect, xy[1]);
      for (let k = xy.length > 2 ? 2 : 0; k < xy.length; k += 2) path.lineTo(xy[k] * this.aspect, xy[k + 1]);
    }
    return path;
  }

  showLayer(layer) {
    const [height, width] = this.cells.shape;
    const pixel = (hex) => parseInt("ff" + hex.slice(5) + hex.slice(3, 5) + hex.slice(1, 3), 16);
    const [image, palette] = [new ImageData(width, height), layer.stops.map((stop) => pixel(stop[1]))];
    const [pixels, values] = [new Uint32Array(image.data.buffer), layer.values ?? this.cells.layers[0].values];
    values.forEach((v, k) => Number.isNaN(v) || (pixels[k] = layer.values ? palette[stopOf(layer, v)] : 0xffffffff));
    this.image = new OffscreenCanvas(width, height);
    this.image.getContext("2d").putImageData(image, 0, 0);

    const strokes = new Map(); // reaches of one width and colour are drawn at once
    const areas = this.columns.area;
    for (const line of this.reaches) {
      const size = Math.log(areas[line.owner] / areas.at(-1)) / Math.max(Math.log(areas[0] / areas.at(-1)), 1);
      const width = Math.round(4 * (0.4 + 2.6 * size ** 2)) / 4;
      const colour = layer.values ? "#0b3558" : (layer.stops[stopOf(layer, this.columns[layer.name][line.owner])]?.[1] ?? "#999");
      if (!strokes.has(width + colour)) strokes.set(width + colour, { width, colour, path: new Path2D() });
      this.path([line], strokes.get(width + colour).path);
    }
    this.strokes = [...strokes.values()].reverse();

    element("ramp").style.background = `linear-gradient(to right, ${layer.stops.map((stop) => stop[1])})`;
    element("shown").textContent = layer.title + (layer.units && `, ${layer.units}`);
    [...element("ticks").children].forEach((tick, k) => (tick.textContent = round(layer.stops[8 * k][0])));
    this.view.redraw();
  }

  paint(pen) {
    const { scale, x, y } = this.view;
    const { stride, shape } = this.cells;
    const stroke = (path, colour, width) => {
      Object.assign(pen, { strokeStyle: colour, lineWidth: width / scale });
      pen.stroke(path);
    };
    pen.imageSmoothingEnabled = false;
    pen.drawImage(this.image, 0, 0, shape[1] * stride * this.aspect, shape[0] * stride);
    const thinning = Math.min((scale / this.view.least) * Math.sqrt(3000 / (this.reaches.length + 1)), 1.6);
    for (const { path, colour, width } of this.strokes) stroke(path, colour, width * Math.max(thinning, width > 1 ? 0.7 : 0.4));
    pen.lineCap = pen.lineJoin = "round";
    stroke(this.edges, "#7a3e1d", 0.9);
    stroke(this.path(this.marked), "#fff", 7);
    stroke(this.path(this.marked), "#e8112d", 3.5);

    const [[lon0, lat0], [lon1, lat1]] = [x, x + 1].map((column) => degreesAt(this.data, [column, y]));
    const perPixel = (111.3 * Math.hypot((lon1 - lon0) * Math.cos((lat0 * Math.PI) / 180), lat1 - lat0)) / (scale * this.aspect);
    const km = 10 ** Math.floor(Math.log10(120 * perPixel));
    const length = km * [5, 2, 1].find((k) => k * km <= 120 * perPixel);
    element("scale").style.width = `${length / perPixel}px`;
    element("scale").textContent = length ? `${round(length)} km` : "";
  }

  mark(lines) {
    this.marked = lines;
    this.view.redraw();
    return lines;
  }

  markBasin(row) {
    return this.mark(this.outlines.filter(({ owner }) => owner === row.outline));
  }

  // A river if one is near, or else the smallest basin there; and always the cell.
  click(place) {
    const cell = this.cellAt(place);
    let [nearest, least] = [null, NEAR / this.view.scale];
    for (const line of this.reaches) {
      const distance = distanceTo(line.xy, place, this.aspect);
      if (distance < least) [nearest, least] = [line, distance];
    }
    if (nearest) return this.chooseReach(nearest, cell);
    const around = new Set();
    for (const { owner, xy } of this.outlines) if (encloses(xy, place)) around.delete(owner) || around.add(owner);
    const [basin] = rows.filter((row) => around.has(row.outline)).sort((a, b) => a.area - b.area);
    choose(basin, cell);
    if (!basin) this.mark([{ xy: place }]);
  }

  chooseReach(line, cell) {
    const values = Object.entries(this.columns).map(([name, column]) => [name, column[line.owner]]);
    const row = Object.fromEntries(values.map(([name, value]) => [name, Number.isNaN(value) ? null : value]));
    choose({ ...row, outlet: inWords(degreesAt(this.data, line.xy.slice(-2))) }, cell);
    return this.mark([line]);
  }

  // On a thinned map, that which gave the colour here.
  cellAt(place) {
    const { stride, shape, layers } = this.cells;
    const [column, row] = place.map((t) => Math.floor(t / stride));
    if (column < 0 || row < 0 || column >= shape[1] || row >= shape[0]) return null;
    const k = row * shape[1] + column;
    const values = layers.map((layer) => ({ ...layer, value: layer.values[k] })).filter(({ value }) => !Number.isNaN(value));
    return { centre: inWords(degreesAt(this.data, [column * stride + 0.5, row * stride + 0.5])), values, status: this.status[k] };
  }

  goTo(text) {
    const named = (test) => text && rows.find((row) => test(String(row.basin).toLowerCase(), text.toLowerCase()));
    const pair = /^(-?[\d.]+)[°\s]*([EW]?)[,;\s]+(-?[\d.]+)[°\s]*([NS]?)$/i.exec(text.replaceAll("−", "-"));
    const signed = (value, side) => (/[WS]/i.test(side) ? -value : +value);
    const place = pair && placeOf(this.data, signed(pair[1], pair[2]), signed(pair[3], pair[4]));
    const reach = this.reaches.find(({ owner }) => `reach ${this.columns.reach[owner]}` === text.toLowerCase());
    const basin = named((name, typed) => name === typed) || (!pair && !reach && named((name, typed) => name.includes(typed)));
    element("lost").textContent = basin || reach || place ? "" : "No such basin or place on this map. Give the longitude first.";
    if (basin) choose(basin);
    const lines = basin ? this.markBasin(basin) : reach ? this.chooseReach(reach) : place ? [{ xy: place }] : [];
    if (lines.length) this.view.show(boundsOf(lines));
    if (place && !basin) this.click(place);
  }
}

const packedMap = JSON.parse(element("atlas").textContent);
unpack(packedMap.packed).then((array) => {
  atlas = new Atlas(packedMap, array);
  if (rows.length) atlas.markBasin(rows[0]);
  atlas.view.draw();
  element("map").dataset.ready = performance.now();
});
