// A map of cells, for sides that are whole axes. Like dots.js, it gives `traces`, the `points` that
// are large enough to carry marks, and `pick`, which finds the point at a place.

const MOST_CELLS = 350; // along a side; about two pixels each
const MOST_MARKED = 4000;

function drawCells({ x, y, at, quantity, colouring }) {
  const [across, up] = [x, y].map(visibleCells);
  const pointAt = (i, j) => {
    const point = [...at];
    if (x.coordinate) point[x.coordinate.axis] = across.positions[i];
    if (y.coordinate) point[y.coordinate.axis] = up.positions[j];
    return point;
  };
  const eachCell = (visit) =>
    up.places.map((_, j) => across.places.map((_, i) => visit(pointAt(i, j))));
  const shades = eachCell((point) => colouring.shade(quantity.get(point)));
  const gap = Math.max(across.places.length, up.places.length) <= 50 ? 1 : 0;
  const isCoarse = across.isCoarse || up.isCoarse;
  return {
    traces: [heatmap(across.edges, up.edges, shades, colouring.palette, gap)],
    points: across.places.length * up.places.length <= MOST_MARKED ? eachCell((p) => p).flat() : [],
    pick: (placeX, placeY) =>
      pointAt(nearestIn(across.places, placeX), nearestIn(up.places, placeY)),
    note: isCoarse ? "There are more cells than can be drawn; zoom in to see each one." : "",
  };
}

/** The side's cells within its range, or evenly spread ones if those are too many. */
function visibleCells(side) {
  const [first, last] = extent(side.range).map((place) => nearestIn(side.places, place));
  const count = last - first + 1;
  const chosen = spread(count, Math.min(count, MOST_CELLS)).map((k) => first + k);
  const places = chosen.map((k) => side.places[k]);
  return {
    positions: chosen.map((k) => side.positions[k]),
    places,
    edges: [side.edges[first], ...edgesOf(places).slice(1, -1), side.edges[last + 1]],
    isCoarse: count > MOST_CELLS,
  };
}
