// The two sides of the map. Plotly sees linear axes of places, so it never guesses that a name is
// a date or a number, and the pointer needs no more than a side's range.

const MOST_NAMES = 32;

const CHART_CONFIG = {
  displayModeBar: false,
  doubleClick: false,
  showTips: false,
  typesetMath: false,
};
const CHART_LAYOUT = {
  font: { family: "system-ui, sans-serif", size: 12.5, color: "#1f2429" },
  margin: { l: 12, r: 14, t: 8, b: 12 },
  showlegend: false,
};
const CHART_AXIS = {
  automargin: true,
  zeroline: false,
  showline: true,
  linecolor: "#aab1b8",
  gridcolor: "#eceef1",
  ticks: "outside",
  ticklen: 4,
  tickcolor: "#aab1b8",
  exponentformat: "e",
};

/** The edges of cells around rising places. */
function edgesOf(places) {
  if (places.length === 1) return [places[0] - 0.5, places[0] + 0.5];
  const inner = places.slice(1).map((place, i) => (place + places[i]) / 2);
  return [2 * places[0] - inner[0], ...inner, 2 * places.at(-1) - inner.at(-1)];
}

function padded([low, high]) {
  if (low > high) return [0, 1];
  const margin = 0.04 * (high - low) || 0.05 * Math.abs(low) || 1;
  return [low - margin, high + margin];
}

/** A side along a coordinate, at the positions that `layer` keeps. */
function coordinateSide(coordinate, layer, asCells) {
  const positions = layer.kept[coordinate.axis];
  const places = positions.map((position) => coordinate.places[position]);
  const edges = asCells || coordinate.kind === "rows" ? edgesOf(places) : null;
  const range = edges ? [edges[0], edges.at(-1)] : padded(extent(places));
  if (coordinate.kind === "rows") range.reverse(); // the first row is on top, as in a table
  const placeOf = (at) => coordinate.places[at[coordinate.axis]];
  return { coordinate, positions, places, edges, range, placeOf, ...titled(coordinate) };
}

const titled = ({ kind, title, scale }) => ({ title: kind === "rows" ? "" : title, scale });

/** The side that shows the quantity itself. */
function valueSide(quantity) {
  const scale = scaleOf(quantity.axisScale);
  return { title: quantity.description, scale, placeOf: (at) => scale.place(quantity.get(at)) };
}

/** The short side of a strip. */
function blankSide() {
  const only = { positions: [0], places: [0], edges: [-0.5, 0.5], range: [-0.5, 0.5] };
  return { isBlank: true, ...only, placeOf: () => 0 };
}

const isWithin = (place, [a, b]) => place >= Math.min(a, b) && place <= Math.max(a, b);

/** Plotly's axis for a side that is about `pixels` long. */
function axisLayout(side, pixels, nameLength) {
  const axis = { ...CHART_AXIS, type: "linear", range: [...side.range], showgrid: !side.asCells };
  if (side.isBlank) return { ...axis, visible: false, fixedrange: true };
  const title = { text: literal(shortened(side.title, Math.floor(pixels / 7.5))), standoff: 10 };
  const ticks = ticksOf(side, pixels, nameLength);
  if (!ticks) return { ...axis, title, nticks: Math.ceil(pixels / 70), minexponent: 6 };
  const [tickvals, ticktext] = [ticks.map(([at]) => at), ticks.map(([, text]) => literal(text))];
  return { ...axis, title, tickmode: "array", tickvals, ticktext };
}

/** Pairs of a place and its text; null to leave them to plotly. */
function ticksOf({ coordinate, positions, range, scale }, pixels, nameLength) {
  if (coordinate && coordinate.kind !== "column") {
    const { places, values } = coordinate;
    const seen = positions.filter((position) => isWithin(places[position], range));
    if (coordinate.kind === "rows") {
      const step = Math.ceil(seen.length / MOST_NAMES);
      return seen
        .filter((_, k) => k % step === 0)
        .map((i) => [places[i], shortened(coordinate.text(i), nameLength)]);
    }
    const room = (45 / pixels) * Math.abs(range[1] - range[0]);
    if (seen.length && seen.every((i, k) => k === 0 || places[i] - places[seen[k - 1]] > room)) {
      const digits = coordinate.digits > 6 ? coordinate.digits : 4;
      return seen.map((i) => [places[i], numberText(values[i], digits)]);
    }
  }
  if (scale.name === "linear") return null;
  const values = logTickValues(scale, extent(range), Math.max(Math.floor(pixels / 60), 2));
  return values.map((value) => [scale.place(value), numberText(value, 4)]);
}
