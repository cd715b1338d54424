// The map: what it draws, and what a click on it chooses.
const NEAR = 8; // A click this many pixels from a river or a crossing counts as on it.
const OUTSIDE = -1; // This is the status of the sea.

class Atlas {
  constructor(data, array, relief) {
    const { cells, outlines, quantum, aspect, shape } = data;
    Object.assign(this, { data, array, relief, cells, aspect });
    this.rivers = new Rivers(data.rivers, array, data);
    this.overlays = new Overlays(data.overlays, array, data);
    this.outlines = outlines ? linesOf(array, outlines, quantum) : [];
    this.crossings = rows.filter((row) => isCrossing(row) && row.map_x != null);
    this.basins = rows.filter((row) => !isCrossing(row));
    const always = new Set(this.basins.map((row) => row.outline));
    this.edges = pathOf(this.outlines.filter(({ owner }) => always.has(owner)), aspect);
    this.dots = pathOf(this.crossings.map(dotOf), aspect);
    this.view = new View(element("map"), aspect, {
      paint: (pen) => this.paint(pen),
      click: (place) => this.click(place),
      hover: (place) => (element("where").textContent = inWords(degreesAt(data, place))),
    });
    for (const layer of cells.layers) element("layer").add(new Option(layer.title));
    element("layer").add(new Option("No colour on the land", "none"));
    for (const layer of data.rivers?.layers ?? []) element("river-layer").add(new Option(`Rivers by ${layer.title.toLowerCase()}`, layer.name));
    element("layer").onchange = element("opacity").oninput = () => this.colourLand();
    element("river-layer").onchange = ({ target }) => {
      // Two colour scales at once are hard to read, so the land's is turned off at first.
      if (!target.selectedIndex && element("layer").value === "none") element("layer").selectedIndex = 0;
      else if (!this.rivers.layer) element("layer").value = "none";
      this.colourRivers();
      this.colourLand();
    };
    element("closer").onclick = () => this.view.zoom(2);
    element("farther").onclick = () => this.view.zoom(0.5);
    element("whole").onclick = () => this.view.show([0, 0, shape[1], shape[0]]);
    element("whole").click();
    this.mark([]);
    this.colourRivers();
    this.colourLand();
  }

  colourLand() {
    const layer = this.cells.layers[element("layer").selectedIndex];
    if (layer !== this.layer) this.picture = layer && pictureOf(layer, this.array(layer.values), this.cells.shape);
    Object.assign(this, { layer, opacity: element("opacity").value / 100 });
    showLegend("legend", layer);
    element("legend").children[1].style.opacity = this.opacity;
    this.view.redraw();
  }

  colourRivers() {
    const layer = this.data.rivers?.layers[element("river-layer").selectedIndex - 1];
    this.rivers.colourBy(layer);
    showLegend("river-legend", layer);
  }

  paint(pen) {
    const { view, aspect, cells, data } = this;
    const stroke = (path, colour, width) => {
      Object.assign(pen, { strokeStyle: colour, lineWidth: width / view.scale });
      pen.stroke(path);
    };
    if (this.relief) pen.drawImage(this.relief, 0, 0, data.shape[1] * aspect, data.shape[0]);
    Object.assign(pen, { imageSmoothingEnabled: false, globalAlpha: this.opacity });
    if (this.picture) pen.drawImage(this.picture, 0, 0, cells.shape[1] * cells.stride * aspect, cells.shape[0] * cells.stride);
    pen.globalAlpha = 1;
    const zoom = view.scale / view.least;
    this.rivers.paint(stroke, zoom);
    const lit = Math.min(Math.max(zoom * Math.sqrt(3000 / (this.upstream.length + 1)), 1), 3);
    if (lit > 2) stroke(this.lit, "#0b3558", lit + 2);
    stroke(this.lit, "#00e5ff", lit);
    pen.lineCap = pen.lineJoin = "round";
    stroke(this.edges, "#7a3e1d", 0.9);
    this.overlays.paint(stroke);
    const dot = Math.min(Math.max(zoom * Math.sqrt(10000 / (this.crossings.length + 1)), 3), 8);
    stroke(this.dots, "#222", 1.35 * dot);
    stroke(this.dots, "#ffb000", dot);
    for (const [colour, width] of [["#fff", 7], ["#e8112d", 3.5]]) {
      stroke(pathOf(this.marked.filter(({ xy }) => xy.length > 2), aspect), colour, width);
      stroke(pathOf(this.marked.filter(({ xy }) => xy.length === 2), aspect), colour, width + 6);
    }
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.overlays.paintLabels(pen, view, this.marked.filter(({ label }) => label));
    this.showScale();
  }

  showScale() {
    const { scale, x, y } = this.view;
    const [[lon0, lat0], [lon1, lat1]] = [x, x + 1].map((column) => degreesAt(this.data, [column, y]));
    const perPixel = (111.3 * Math.hypot((lon1 - lon0) * Math.cos((lat0 * Math.PI) / 180), lat1 - lat0)) / (scale * this.aspect);
    const km = 10 ** Math.floor(Math.log10(120 * perPixel));
    const length = km * [5, 2, 1].find((k) => k * km <= 120 * perPixel);
    element("scale").style.width = `${length / perPixel}px`;
    element("scale").textContent = length ? `${round(length)} km` : "";
  }

  mark(marked, upstream = []) {
    Object.assign(this, { marked, upstream, lit: pathOf(upstream, this.aspect) });
    this.view.redraw();
  }

  shapesOf(row) {
    return [...this.outlines.filter(({ owner }) => owner === row.outline), ...(row.map_x == null ? [] : [dotOf(row)])];
  }

  markBasin(row) {
    this.mark(this.shapesOf(row));
  }

  frame(row) {
    const shapes = this.shapesOf(row);
    if (shapes.length) this.view.show(boundsOf(shapes));
  }

  showFeatures(features) {
    const [{ label, anchor }] = features;
    choose(null, { ...this.cellAt(anchor), label, degrees: degreesAt(this.data, anchor) });
    this.mark(features);
    this.view.show(boundsOf(features));
  }

  // A click chooses a crossing or a river if one is near, or else the smallest basin there.
  // It always chooses the cell too.
  click(place) {
    const [cell, within] = [this.cellAt(place), NEAR / this.view.scale];
    const away = (row) => distanceTo(dotOf(row).xy, place, this.aspect);
    const [crossing] = this.crossings.filter((row) => away(row) < within).sort((a, b) => away(a) - away(b));
    if (crossing) return choose(crossing, cell);
    const reach = this.rivers.nearest(place, within);
    if (reach) return this.chooseReach(reach, cell);
    const around = new Set();
    for (const { owner, xy } of this.outlines) if (encloses(xy, place)) around.delete(owner) || around.add(owner);
    const [basin] = this.basins.filter((row) => around.has(row.outline)).sort((a, b) => a.area - b.area);
    choose(basin, cell);
    if (!basin) this.mark([{ xy: place }]);
  }

  chooseReach(line, cell) {
    const [lon, lat] = degreesAt(this.data, line.xy.slice(-2));
    choose({ ...this.rivers.rowOf(line), lon: +wrapped(lon).toFixed(5), lat: +lat.toFixed(5), outlet: inWords([lon, lat]) }, cell);
    this.mark([line], this.rivers.above(line));
  }

  // On a thinned map, this gives the cell whose colour is shown at the place.
  cellAt(place) {
    const { stride, shape, layers } = this.cells;
    const [column, row] = Array.from(place, (t) => Math.floor(t / stride));
    if (column < 0 || row < 0 || column >= shape[1] || row >= shape[0]) return null;
    const k = row * shape[1] + column;
    const values = layers.map((layer) => ({ ...layer, value: this.array(layer.values, k) })).filter(({ value }) => !Number.isNaN(value));
    const [centre, status] = [inWords(degreesAt(this.data, [column * stride + 0.5, row * stride + 0.5])), this.array(this.cells.status, k)];
    return { centre, degrees: degreesAt(this.data, place), values, status: Math.max(status, 0), outside: status === OUTSIDE };
  }
}

const dotOf = (row) => ({ xy: [row.map_x, row.map_y] });
const packedMap = JSON.parse(element("atlas").textContent);
const reliefPicture = packedMap.relief && createImageBitmap(new Blob([bytesOf(packedMap.relief)], { type: "image/jpeg" }));
Promise.all([unpack(packedMap.packed), reliefPicture]).then(([array, relief]) => {
  atlas = new Atlas(packedMap, array, relief);
  new Search(atlas);
  if (chosen.row) atlas.markBasin(chosen.row);
  atlas.view.draw();
  element("map").dataset.ready = performance.now();
});
