// Places on the map are [column, row] of the results' grid.
function degreesAt({ lattice, shape }, [x, y]) {
  const last = Math.sqrt(lattice[0].length) - 1;
  const [u, v] = [(last * x) / shape[1], (last * y) / shape[0]];
  const [i, j] = [u, v].map((t) => Math.min(Math.max(Math.floor(t), 0), last - 1));
  return lattice.map((knots) => {
    const knot = (k) => knots[j * (last + 1) + i + k] ?? NaN;
    const along = (k) => knot(k) + (u - i) * (knot(k + 1) - knot(k));
    return along(0) + (v - j) * (along(last + 1) - along(0));
  });
}

// By Newton's method; null beyond the map.
function placeOf(atlas, lon, lat) {
  let [y, x] = atlas.shape.map((n) => n / 2);
  lon -= 360 * Math.round((lon - degreesAt(atlas, [x, y])[0]) / 360);
  for (let k = 0; k < 20; k++) {
    const [here, right, down] = [[x, y], [x + 0.01, y], [x, y + 0.01]].map((p) => degreesAt(atlas, p));
    const [a, c, b, d] = [...right, ...down].map((value, n) => 100 * (value - here[n % 2]));
    x += (d * (lon - here[0]) - b * (lat - here[1])) / (a * d - b * c);
    y += (a * (lat - here[1]) - c * (lon - here[0])) / (a * d - b * c);
  }
  return x >= 0 && y >= 0 && x <= atlas.shape[1] && y <= atlas.shape[0] ? [x, y] : null;
}

function inWords([lon, lat]) {
  lon = wrapped(lon);
  const part = (value, sides) => `${Math.abs(value).toFixed(4)}° ${sides[+(value < 0)]}`;
  return Number.isNaN(lon + lat) ? "" : `${part(lon, "EW")}, ${part(lat, "NS")}`;
}

function distanceTo(xy, [x, y], aspect) {
  let least = xy.length ? Math.hypot((xy[0] - x) * aspect, xy[1] - y) : Infinity;
  for (let k = 2; k < xy.length; k += 2) {
    const px = (x - xy[k - 2]) * aspect, py = y - xy[k - 1];
    const dx = (xy[k] - xy[k - 2]) * aspect, dy = xy[k + 1] - xy[k - 1];
    const t = Math.min(Math.max((px * dx + py * dy) / (dx * dx + dy * dy || 1), 0), 1);
    least = Math.min(least, Math.hypot(px - t * dx, py - t * dy));
  }
  return least;
}

function encloses(xy, [x, y]) {
  let inside = false;
  for (let k = 2; k < xy.length; k += 2) {
    const x0 = xy[k - 2], y0 = xy[k - 1], x1 = xy[k], y1 = xy[k + 1];
    if (y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0)) inside = !inside;
  }
  return inside;
}

function boundsOf(lines) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const { xy } of lines)
    xy.forEach((value, k) => {
      box[k % 2] = Math.min(box[k % 2], value);
      box[2 + (k % 2)] = Math.max(box[2 + (k % 2)], value);
    });
  return box;
}

// A line of one vertex is drawn as a dot, if the pen has round ends.
function pathOf(lines, aspect, path = new Path2D()) {
  for (const { xy } of lines) {
    path.moveTo(xy[0] * aspect, xy[1]);
    if (xy.length === 2) path.lineTo(xy[0] * aspect + 1e-6 * (Math.abs(xy[0] * aspect) + 1), xy[1]);
    for (let k = 2; k < xy.length; k += 2) path.lineTo(xy[k] * aspect, xy[k + 1]);
  }
  return path;
}
