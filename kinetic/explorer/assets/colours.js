// From values to colours. A colouring has a `palette`, and `shade` gives a value's place in it.

const WIDE_RANGE = 50; // values whose sizes differ by more than this factor get a log scale
const OUTLYING = 0.05; // the share at each end that may not stretch a log scale
const TYPICAL_VALUES = 5000;

function regimeColouring(sweep) {
  const { regimes } = sweep.verdicts;
  const places = new Map(regimes.map(({ code }, place) => [code, place]));
  return {
    palette: regimes.map(({ colour }) => colour),
    shade: (code) => places.get(code),
    regimes,
  };
}

/** One scale for the whole sweep, so that a colour keeps its meaning as the sliders move. */
function numberColouring(sweep, { values }) {
  const [lowest, highest] = extent(values);
  const some = spread(values.length, Math.min(values.length, TYPICAL_VALUES));
  const typical = Float64Array.from(some, (i) => values[i])
    .filter(Number.isFinite)
    .sort();
  const scale = scaleFor(typical, lowest, highest);
  let [low, high] = [lowest, highest];
  if (scale.name === "log" && typical.length > 1 / OUTLYING) {
    const inner = [quantile(typical, OUTLYING), quantile(typical, 1 - OUTLYING)];
    if (inner[0] < inner[1]) [low, high] = inner;
  }
  const isSigned = low < 0 && high > 0;
  const shades = isSigned ? sweep.colours.signed : sweep.colours.rising;
  const [start, stop] = [scale.forward(low), scale.forward(high)];
  // Zero is the middle of a signed scale, and each sign uses all of its half.
  const share = (place) => {
    if (isSigned) return 0.5 + (place < 0 ? -place / start : place / stop) / 2;
    if (stop > start) return (place - start) / (stop - start);
    return Number.isFinite(place) ? 0.5 : place;
  };
  const shade = (value) =>
    Number.isNaN(value)
      ? shades.length
      : Math.round(clamp(share(scale.forward(value)), 0, 1) * (shades.length - 1));
  const middle = isSigned ? 0 : scale.back((start + stop) / 2);
  return {
    palette: [...shades, sweep.colours.noValue],
    shade,
    shades,
    scale: scale.name,
    ends: low < high ? [low, middle, high] : [low].filter(Number.isFinite),
    signs: [low > lowest ? "≤ " : "", "", high < highest ? "≥ " : ""],
  };
}

const quantile = (sorted, share) => sorted[Math.round(share * (sorted.length - 1))];

function scaleFor(typical, low, high) {
  const small = quantile(
    typical
      .map(Math.abs)
      .filter((size) => size > 0)
      .sort(),
    0.2,
  );
  if (!(Math.max(-low, high) > WIDE_RANGE * small)) {
    return { name: "linear", forward: (value) => value, back: (place) => place };
  }
  if (low > 0) {
    const forward = (value) => Math.log10(Math.max(value, 0));
    return { name: "log", forward, back: (place) => 10 ** place };
  }
  const floor = Math.log10(small);
  return {
    name: "log away from zero",
    forward: (value) => Math.sign(value) * (Math.log10(Math.abs(value) + small) - floor),
    back: (place) => Math.sign(place) * (10 ** (Math.abs(place) + floor) - small),
  };
}

function colouringOf(sweep, quantity) {
  quantity.colouring ??=
    quantity === sweep.regime ? regimeColouring(sweep) : numberColouring(sweep, quantity);
  return quantity.colouring;
}

/** A heatmap of places in a palette, between these edges. A cell that is null stays empty. */
function heatmap(xEdges, yEdges, shades, palette, gap) {
  const steps = palette.flatMap((colour, k) =>
    [k, k + 1].map((at) => [at / palette.length, colour]),
  );
  return {
    type: "heatmap",
    x: xEdges,
    y: yEdges,
    z: shades,
    xgap: gap,
    ygap: gap,
    colorscale: steps,
    zmin: -0.5,
    zmax: palette.length - 0.5,
    showscale: false,
  };
}
