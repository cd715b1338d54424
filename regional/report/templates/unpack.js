// The reverse of packing.py.
function bytesOf(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < bytes.length; k++) bytes[k] = text.charCodeAt(k);
  return bytes;
}

// This gives a function from an array's place to the array, or to one item if an index is given.
// Nothing is decoded until it is asked for.
async function unpack(text) {
  const stream = new Blob([bytesOf(text)]).stream().pipeThrough(new DecompressionStream("gzip"));
  const buffer = await new Response(stream).arrayBuffer();
  const numbers = new Float64Array(65536); // by code, taken without its sign
  for (let code = 1; code < 32768; code++) {
    numbers[code] = Number(`${((code - 1) % 900) + 100}e${Math.floor((code - 1) / 900) - 20}`);
    numbers[65536 - code] = -numbers[code];
  }
  numbers[32768] = NaN;
  return ([start, count, size], index) => {
    const stored = new (size === 4 ? Int32Array : Uint16Array)(buffer, start, count);
    if (index !== undefined) return size === 4 ? stored[index] : numbers[stored[index]];
    return size === 4 ? stored : new Float64Array(count).map((_, k) => numbers[stored[k]]);
  };
}

// Each line as its shape's number, and x, y, x, y ... in columns and rows.
function linesOf(array, { owners, lengths, steps }, quantum) {
  const xy = Float64Array.from(array(steps));
  for (let k = 0; k < xy.length; k++) xy[k] = xy[k] * quantum + (k > 1 ? xy[k - 2] : 0);
  const counts = array(lengths);
  let end = 0;
  return Array.from(array(owners), (owner, k) => ({ owner, xy: xy.subarray(end, (end += 2 * counts[k])) }));
}
