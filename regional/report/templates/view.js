// A canvas that pans and zooms, by mouse, fingers or keys. It knows nothing of what it shows.
class View {
  constructor(surface, aspect, { paint, click, hover }) {
    Object.assign(this, { surface, aspect, paint, x: 0, y: 0, scale: 1, least: 0 }); // scale: pixels a row
    const fingers = new Map();
    const at = (event) => [event.offsetX, event.offsetY];
    let travelled = 0;
    surface.onpointerdown = (event) => {
      surface.setPointerCapture(event.pointerId);
      travelled = fingers.size ? Infinity : 0;
      fingers.set(event.pointerId, at(event));
    };
    surface.onpointermove = (event) => {
      const [before, now] = [fingers.get(event.pointerId), at(event)];
      if (!before) return hover(this.place(now));
      fingers.set(event.pointerId, now);
      travelled += Math.hypot(now[0] - before[0], now[1] - before[1]);
      const other = [...fingers.values()].find((finger) => finger !== now);
      if (!other) return this.pan(before[0] - now[0], before[1] - now[1]);
      const gap = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
      this.zoom(gap(now) / gap(before), other);
    };
    surface.onpointerup = (event) => fingers.delete(event.pointerId) && travelled < 5 && click(this.place(at(event)));
    surface.onpointercancel = (event) => fingers.delete(event.pointerId);
    surface.onwheel = (event) => (this.zoom(event.deltaY < 0 ? 1.3 : 1 / 1.3, at(event)), false);
    surface.onkeydown = ({ key }) => {
      const move = { ArrowLeft: [-60, 0], ArrowRight: [60, 0], ArrowUp: [0, -60], ArrowDown: [0, 60] }[key];
      if (move) this.pan(...move);
      else if (key === "+" || key === "-") this.zoom(key === "+" ? 2 : 0.5);
      else if (key === "Enter") click([this.x, this.y]);
      else return true;
      return false;
    };
    // The observer also fires at the start, when the map has just been drawn.
    new ResizeObserver(() => String(this.middle) === this.drawnAt || this.redraw()).observe(surface);
  }

  get middle() {
    return [this.surface.clientWidth / 2, this.surface.clientHeight / 2];
  }

  place([left, top]) {
    const [x, y] = this.middle;
    return [this.x + (left - x) / (this.scale * this.aspect), this.y + (top - y) / this.scale];
  }

  pixel([column, row]) {
    const [x, y] = this.middle;
    return [x + (column - this.x) * this.scale * this.aspect, y + (row - this.y) * this.scale];
  }

  pan(right, down) {
    [this.x, this.y] = this.place([this.middle[0] + right, this.middle[1] + down]);
    this.redraw();
  }

  zoom(factor, about = this.middle) {
    const held = this.place(about);
    this.scale = Math.min(Math.max(this.scale * factor, this.least / 2), this.least * 2000);
    const moved = this.place(about);
    [this.x, this.y] = [this.x + held[0] - moved[0], this.y + held[1] - moved[1]];
    this.redraw();
  }

  // The first box that is shown is the whole map.
  show([x0, y0, x1, y1]) {
    const fit = 1.94 * Math.min(this.middle[0] / ((x1 - x0) * this.aspect), this.middle[1] / (y1 - y0));
    this.least ||= fit;
    Object.assign(this, { x: (x0 + x1) / 2, y: (y0 + y1) / 2, scale: Math.min(fit, 12 * this.least) });
    this.redraw();
  }

  redraw() {
    this.frame ||= requestAnimationFrame(() => this.draw());
  }

  // `paint` draws in rows, and in columns times the aspect, so that lines are evenly thick.
  draw() {
    const { surface, scale } = this;
    const [pen, [x, y], k] = [surface.getContext("2d"), this.middle, devicePixelRatio];
    cancelAnimationFrame(this.frame);
    [this.frame, surface.width, surface.height] = [0, 2 * x * k, 2 * y * k];
    this.drawnAt = String([x, y]);
    pen.setTransform(k * scale, 0, 0, k * scale, k * (x - this.x * this.aspect * scale), k * (y - this.y * scale));
    this.paint(pen);
  }
}
