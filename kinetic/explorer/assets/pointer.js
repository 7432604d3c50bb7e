// Pointing at the map, by mouse, finger or keyboard: the rings, the tooltip, and choosing a point.

const ARROWS = new Map([
  ["ArrowLeft", ["x", -1]],
  ["ArrowRight", ["x", 1]],
  ["ArrowDown", ["y", -1]],
  ["ArrowUp", ["y", 1]],
]);
const LEAST_RING = 16; // pixels
const LONG_STEP = 10; // with Shift

class Pointer {
  view = null;
  cursor = null; // the point under the mouse, or where the arrow keys have gone

  constructor(sweep, choose) {
    Object.assign(this, { sweep, choose });
    const map = byId("map");
    map.addEventListener("mousemove", (event) => this.moveTo(this.pointUnder(event)));
    map.addEventListener("mouseleave", () => this.moveTo(null));
    map.addEventListener("blur", () => this.moveTo(null));
    map.addEventListener("keydown", (event) => this.onKey(event));
    map.addEventListener("click", (event) => {
      const point = this.pointUnder(event);
      if (!point) return;
      map.focus({ preventScroll: true, focusVisible: false }); // plotly keeps the press from doing so
      choose(point);
    });
  }

  show(view) {
    this.view = view;
    this.ring(byId("chosen"), view.at);
    this.moveTo(null);
  }

  /** The rectangle of the data, within the map's element. */
  get frame() {
    const inner = byId("map-chart").querySelector(".nsewdrag").getBoundingClientRect();
    const outer = byId("map").getBoundingClientRect();
    const { width, height } = inner;
    return { left: inner.left - outer.left, top: inner.top - outer.top, width, height, inner };
  }

  pointUnder({ clientX, clientY }) {
    const { inner } = this.frame;
    const shares = [(clientX - inner.left) / inner.width, (inner.bottom - clientY) / inner.height];
    if (!shares.every((share) => isWithin(share, [0, 1]))) return null;
    const ranges = [this.view.x.range, this.view.y.range];
    const places = ranges.map((range, k) => between(range, 0, shares[k]));
    const scales = ranges.map(([a, b], k) => [inner.width, inner.height][k] / (b - a));
    return this.view.pick(...places, scales);
  }

  /** Puts a ring around the point, and returns its box; null if the point is out of view. */
  ring(ring, at) {
    const { left, top, width, height } = this.frame;
    const across = at && pixelSpan(this.view.x, at, left, width);
    const up = at && pixelSpan(this.view.y, at, top + height, -height);
    ring.hidden = !(across && up);
    if (ring.hidden) return null;
    const box = { left: across[0], width: across[1], top: up[0], height: up[1] };
    for (const [key, pixels] of Object.entries(box)) ring.style[key] = `${pixels}px`;
    return box;
  }

  moveTo(at) {
    this.cursor = at;
    const tooltip = byId("tooltip");
    const box = this.ring(byId("cursor"), at) ?? { ...this.frame, width: 0, height: 0 };
    tooltip.hidden = !at;
    if (!at) return;
    const lines = this.sweep.summary(at, this.view.quantity);
    tooltip.replaceChildren(...lines.map((line) => element("div", {}, line)));
    const room = byId("map").clientWidth - tooltip.offsetWidth;
    const above = box.top - tooltip.offsetHeight - 6;
    tooltip.style.left = `${clamp(box.left + (box.width - tooltip.offsetWidth) / 2, 0, room)}px`;
    tooltip.style.top = `${above >= 0 ? above : box.top + box.height + 6}px`;
  }

  onKey(event) {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const from = this.cursor ?? this.view.at;
    if (ARROWS.has(event.key)) {
      const [name, direction] = ARROWS.get(event.key);
      const side = [this.view[name], this.view.x, this.view.y].find(({ coordinate }) => coordinate);
      this.moveTo(stepAlong(side, from, direction * (event.shiftKey ? LONG_STEP : 1)));
      announce(this.sweep.summary(this.cursor, this.view.quantity).join(". "));
    } else if (event.key === "Enter" || event.key === " ") this.choose(from);
    else if (event.key === "Escape") this.moveTo(null);
    else return;
    event.preventDefault();
  }
}

/** The first pixel and the length of a point's cell or dot along a side; null if out of view. */
function pixelSpan(side, at, start, length) {
  const place = side.placeOf(at);
  if (!isWithin(place, side.range)) return null;
  const [a, b] = side.range;
  const pixel = (value) => start + length * clamp((value - a) / (b - a), 0, 1);
  const cell = side.asCells ? nearestIn(side.places, place) : 0;
  const [low, high] = extent(
    (side.asCells ? side.edges.slice(cell, cell + 2) : [place]).map(pixel),
  );
  const size = Math.max(high - low, LEAST_RING);
  return [(low + high - size) / 2, size];
}

/** The point that is some steps further, in the order in which the side draws them. */
function stepAlong(side, at, steps) {
  const { coordinate, positions, range } = side;
  const { places, axis } = coordinate;
  side.order ??= positions.toSorted((a, b) => places[a] - places[b]);
  const next = side.order.indexOf(at[axis]) + (range[0] < range[1] ? steps : -steps);
  return at.with(axis, side.order[clamp(next, 0, positions.length - 1)]);
}
