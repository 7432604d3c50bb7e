// The sweep as content.py describes it, and what can be said of one point.

/** A grid's axis, the rows of a design, or one of its columns. */
class Coordinate {
  #kept = new Map();

  constructor(described) {
    Object.assign(this, described);
    this.digits = this.kind === "grid" ? digitsFor(this.values) : 6;
    this.title = this.description ? `${this.label}: ${this.description}` : this.label;
    this.scale = scaleOf(described.scale);
    /** Where each value is drawn. */
    this.places = this.values.map(this.kind === "rows" ? (_, i) => i : this.scale.place);
  }

  keptPositions(count) {
    if (!this.#kept.has(count)) {
      this.#kept.set(count, this.keepsStart ? indices(count) : spread(this.values.length, count));
    }
    return this.#kept.get(count);
  }

  text(position) {
    if (this.kind !== "rows") return numberText(this.values[position], this.digits);
    return this.names ? this.names[position] : String(this.values[position]);
  }

  equation(position) {
    if (this.kind !== "rows") return `${this.label}\u00a0=\u00a0${this.text(position)}`;
    return this.names ? this.text(position) : `point\u00a0${this.text(position)}`;
  }
}

class Sweep {
  constructor(content) {
    Object.assign(this, content);
    this.coordinates = content.coordinates.map((described) => new Coordinate(described));
    this.axes = this.coordinates.filter(({ kind }) => kind !== "column");
    const layer = (described) => described && new Layer(described, this.axes);
    const { verdicts } = content;
    this.regime = layer(verdicts && { name: "regime", description: "regime", ...verdicts.regime });
    this.reason = layer(verdicts?.reason);
    this.marks = (verdicts?.marks ?? []).map(layer);
    this.quantities = content.quantities.map(layer);
    this.trajectories = content.trajectories.map(layer);
    this.seeds = layer(content.seeds);
    this.thresholds = layer(content.thresholds);
    /** What a map can show. */
    this.mappable = [this.regime, ...this.quantities].filter((one) => one && !one.flags);
  }

  coordinate(name) {
    return this.coordinates.find((coordinate) => coordinate.name === name) ?? null;
  }

  /** Such as `α = 0.2, β = 0.4`. */
  placeText(at) {
    const equations = this.coordinates.map((one) => one.equation(at[one.axis]));
    return equations.join(", ") || "The sweep's one point";
  }

  regimeAt(at) {
    return this.verdicts.regimes.find(({ code }) => code === this.regime.get(at));
  }

  reasonAt(at) {
    return this.reason && this.verdicts.reasons[this.reason.get(at)];
  }

  /** The end of the longest run made for the point; undefined if the page lacks it. */
  timeReachedAt(at) {
    return this.quantities.find(({ name }) => name === this.verdicts?.timeReached)?.get(at);
  }

  /** Such as `endemic (settled; bistable)`. */
  verdictText(at) {
    const marks = this.marks.filter((mark) => mark.get(at)).map(({ name }) => name);
    const regime = this.regimeAt(at).name;
    const more = new Set([this.reasonAt(at)?.name, ...marks].filter((w) => w && w !== regime));
    return more.size ? `${regime} (${[...more].join("; ")})` : regime;
  }

  /** The threshold on the point's line; null if there is none in the page. */
  thresholdAt(at) {
    const along = this.thresholds && this.coordinate(this.thresholds.along);
    const found = along && this.thresholds.all(at.with(along.axis, 0));
    if (!found) return null;
    const [value, low, high, code] = found;
    const isDrawn = Number.isFinite(value) && !this.thresholds.hiddenStatuses.includes(code);
    return { along, value, low, high, isDrawn, status: this.thresholds.statuses[code] };
  }

  /** The lines of a tooltip, with the `shown` quantity among them. */
  summary(at, shown) {
    const wanted = this.quantities.filter((one) => one === shown || one.inHover);
    const numbers = wanted.filter((one) => one === shown || !Number.isNaN(one.get(at)));
    const isThinned = wanted.some((one) => one.offset(at) < 0);
    return [
      this.placeText(at),
      ...(this.regime ? [this.verdictText(at)] : []),
      ...(isThinned
        ? ["This point's numbers are in the CSV table."]
        : numbers.map((one) => `${one.description}: ${quantityText(one, at)}`)),
    ];
  }
}

function quantityText(quantity, at) {
  const value = quantity.get(at);
  if (quantity.flags) return quantity.flags[value];
  const error = quantity.errors?.[quantity.offset(at)];
  if (!Number.isFinite(value) || !Number.isFinite(error)) return numberText(value, quantity.digits);
  const isExact = error <= Math.abs(value) / 10 ** (quantity.mostDigits - 1);
  return isExact ? numberText(value, quantity.mostDigits) : estimateText(value, error);
}
