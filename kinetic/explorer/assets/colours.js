// From values to colours. A colouring has a `palette`, and `shade` gives a value's place in it.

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
function numberColouring(sweep, { values, colours }) {
  const { low, high } = colours;
  const scale = scaleOf(colours.scale);
  const shades = sweep.style.colormaps[colours.colormap];
  const [start, stop] = [scale.place(low), scale.place(high)];
  const shade = (value) => {
    if (Number.isNaN(value)) return shades.length;
    const share = clamp((scale.place(value) - start) / (stop - start), 0, 1);
    return Math.round(share * (shades.length - 1));
  };
  const [lowest, highest] = extent(values);
  // The values were rounded for the page, and may pass an end by that alone.
  const isBeyond = (excess, end) => excess > 1e-5 * Math.abs(end);
  return {
    palette: [...shades, sweep.style.noValueColour],
    shade,
    shades,
    scale,
    ends: lowest <= highest ? [low, scale.valueAt((start + stop) / 2), high] : [],
    signs: [isBeyond(low - lowest, low) ? "≤ " : "", "", isBeyond(highest - high, high) ? "≥ " : ""],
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
