// Values at some or all of the map's points. A point is `at`: its position along each axis.

/** The place, in rising `values`, of the one nearest to `target`. */
function nearestIn(values, target) {
  let low = 0;
  let high = values.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (values[middle] <= target) low = middle;
    else high = middle;
  }
  return target - values[low] <= values[high] - target ? low : high;
}

/** `count` evenly spread places among `size`, as in thinning.py. */
const spread = (size, count) =>
  indices(count).map((k) => Math.floor((k * (size - 1)) / Math.max(count - 1, 1)));

function stridesOf(counts) {
  return counts.map((_, axis) => counts.slice(axis + 1).reduce((a, b) => a * b, 1));
}

/** The lowest and the highest finite value; Infinity and -Infinity if there is none. */
function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (let i = 0; i < values.length; i++) {
    if (!Number.isFinite(values[i])) continue;
    low = Math.min(low, values[i]);
    high = Math.max(high, values[i]);
  }
  return [low, high];
}

class Layer {
  constructor(described, axes) {
    Object.assign(this, described);
    this.kept = axes.map((axis, k) => axis.keptPositions(this.counts[k]));
    this.strides = stridesOf(this.counts);
    this.perPoint = this.values.length / this.counts.reduce((a, b) => a * b, 1);
  }

  /** The nearest point that this layer keeps. */
  nearest(at) {
    return at.map((position, axis) => this.kept[axis][nearestIn(this.kept[axis], position)]);
  }

  /** Where the point's values begin, or -1 if it was thinned away. */
  offset(at) {
    let offset = 0;
    for (let axis = 0; axis < at.length; axis++) {
      const kept = this.kept[axis];
      const place = kept[at[axis]] === at[axis] ? at[axis] : nearestIn(kept, at[axis]);
      if (kept[place] !== at[axis]) return -1;
      offset += place * this.strides[axis];
    }
    return offset * this.perPoint;
  }

  /** The point's value; undefined if it was thinned away. */
  get(at) {
    return this.values[this.offset(at)];
  }

  /** All the point's values; null if it was thinned away. */
  all(at) {
    const offset = this.offset(at);
    return offset < 0 ? null : this.values.subarray(offset, offset + this.perPoint);
  }
}
