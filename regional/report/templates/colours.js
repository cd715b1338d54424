// The colours of a layer, and its legend.
function colourIndex({ range, logarithmic, colours }) {
  const warp = logarithmic ? (v) => Math.log(Math.max(v, 1e-30)) : (v) => v;
  const [low, high] = range.map(warp);
  return (value) => Math.round((colours.length - 1) * Math.min(Math.max((warp(value) - low) / (high - low), 0), 1));
}

// This gives a picture with a pixel for each cell. A cell without a value is transparent.
function pictureOf(layer, values, [height, width]) {
  const pixel = (hex) => parseInt("ff" + hex.slice(5) + hex.slice(3, 5) + hex.slice(1, 3), 16);
  const [image, palette, index] = [new ImageData(width, height), layer.colours.map(pixel), colourIndex(layer)];
  const pixels = new Uint32Array(image.data.buffer);
  values.forEach((value, k) => Number.isNaN(value) || (pixels[k] = palette[index(value)]));
  const picture = new OffscreenCanvas(width, height);
  picture.getContext("2d").putImageData(image, 0, 0);
  return picture;
}

function showLegend(id, layer) {
  const [title, ramp, ticks] = element(id).children;
  element(id).hidden = !layer;
  if (!layer) return;
  title.textContent = layer.title + (layer.units && `, ${layer.units}`);
  ramp.style.background = `linear-gradient(to right, ${layer.colours})`;
  ticks.replaceChildren();
  for (const [place, textContent] of layer.ticks)
    ticks.appendChild(Object.assign(document.createElement("span"), { textContent })).style.left = `${100 * place}%`;
}
