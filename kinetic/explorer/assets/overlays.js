// What is drawn over the map: thresholds, marks and, in theory.js, the zero curve. Each gives
// its `traces`, its `keys` for the legend, and perhaps a `note`.

const MOST_THRESHOLDS = 300;

/** Lines from [x, y, x, y] pieces, black in a white halo so that they show on any colour. */
function piecesTraces(name, pieces, width) {
  const [x, y] = [0, 1].map((k) => pieces.flatMap((piece) => [piece[k], piece[k + 2], null]));
  return [
    { mode: "lines", x, y, line: { color: "#fffa", width: width + 2 } },
    { mode: "lines", x, y, line: { color: "black", width }, name },
  ];
}

function thresholdOverlay(sweep, { x, y, at }) {
  if (!sweep.thresholds) return {};
  const along = sweep.coordinate(sweep.thresholds.along);
  if (x.coordinate !== along && y.coordinate !== along) {
    return { note: `Put ${along.label} across or up to see its thresholds.` };
  }
  const other = x.coordinate === along ? y : x;
  const axis = other.coordinate?.axis;
  const lines = other.coordinate
    ? sweep.thresholds.kept[axis].map((position) => at.with(axis, position))
    : [at];
  const all = lines
    .map((line) => ({
      ...sweep.thresholdAt(line),
      beside: other.coordinate ? other.placeOf(line) : (other.range[0] + other.range[1]) / 2,
    }))
    .filter(({ isDrawn, beside }) => isDrawn && isWithin(beside, other.range));
  if (!all.length) return {};
  const found = spread(all.length, Math.min(all.length, MOST_THRESHOLDS)).map((k) => all[k]);
  const pair = (value, beside) =>
    other === y ? [along.scale.place(value), beside] : [beside, along.scale.place(value)];
  const intervals = found.map(({ low, high, beside }) => [
    ...pair(low, beside),
    ...pair(high, beside),
  ]);
  const [xs, ys] = [0, 1].map((k) => found.map(({ value, beside }) => pair(value, beside)[k]));
  const isSure = found.map(({ status }) => status === "found");
  const symbol = isSure.map((sure) => (sure ? "circle" : "diamond"));
  const marker = { symbol, size: 7, color: "white", line: { color: "black", width: 1.3 } };
  return {
    traces: [
      ...piecesTraces("intervals", intervals, 1.3),
      { name: "thresholds", mode: "markers", x: xs, y: ys, marker },
    ],
    keys: [
      isSure.includes(true) && { glyph: "○", text: sweep.style.thresholdName },
      isSure.includes(false) && { glyph: "◇", text: "threshold in doubt" },
    ].filter(Boolean),
    note: all.length > found.length ? `${found.length} of ${all.length} thresholds are drawn.` : "",
  };
}

function marksOverlay(sweep, { x, y, coloured }, points) {
  const [traces, keys] = [[], []];
  for (const mark of coloured === sweep.regime ? sweep.marks : []) {
    const marked = points.filter((point) => mark.get(point));
    if (!marked.length) continue;
    const { glyph } = mark;
    const color = marked.map((at) => sweep.regimeAt(at).textColour);
    const textfont = { color, size: clamp(400 / Math.sqrt(points.length), 7, 14) };
    traces.push({
      mode: "text",
      text: glyph,
      x: marked.map(x.placeOf),
      y: marked.map(y.placeOf),
      textfont,
    });
    keys.push({ glyph, text: mark.name });
  }
  return { traces, keys };
}
