// The map: from the reader's choices to a view, and from the view to the chart.

const ROW_HEIGHT = 44; // pixels

/** The sides, the colours and the kind of chart for this state. */
function viewOf(sweep, { x, y, quantity, at, zoom }) {
  const showsValue = !(x && y) && quantity !== sweep.regime;
  const asCells = !showsValue && x?.kind !== "column" && y?.kind !== "column";
  const view = {
    at,
    quantity,
    asCells,
    coloured: quantity,
    colouring: colouringOf(sweep, quantity),
  };
  const sideOf = (coordinate) => {
    if (coordinate) return coordinateSide(coordinate, quantity, asCells);
    return showsValue ? valueSide(quantity) : blankSide();
  };
  [view.x, view.y] = [x, y].map((coordinate) => ({ ...sideOf(coordinate), asCells }));
  if (showsValue) {
    // The place already tells the value, which frees the colour for the regime.
    view.coloured = sweep.regime ?? quantity;
    const plain = { palette: sweep.style.lineColours, shade: () => 0 };
    view.colouring = sweep.regime ? colouringOf(sweep, sweep.regime) : plain;
  }
  if (!asCells) {
    view.cloud = cloudOf(view);
    view.x.range ??= padded(extent(view.cloud.xs));
    view.y.range ??= padded(extent(view.cloud.ys));
  }
  if (zoom) [view.x.range, view.y.range] = zoom;
  return view;
}

function heightOf({ y }, width) {
  if (y.isBlank) return 130;
  if (y.coordinate?.kind !== "rows") return clamp(0.7 * width, 300, 480);
  return 70 + clamp(ROW_HEIGHT * y.positions.length, 80, 22 * MOST_NAMES);
}

/** Draws the state, and returns its view with the function `pick`. */
function drawMap(sweep, state) {
  const view = viewOf(sweep, state);
  const drawn = view.asCells ? drawCells(view) : drawDots(view);
  const overlays = [
    marksOverlay(sweep, view, drawn.points),
    theoryOverlay(sweep, view),
    thresholdOverlay(sweep, view),
    view.x.isBlank ? namedRegimes(sweep, view, drawn.points) : {},
  ];
  const width = byId("map").clientWidth;
  const height = heightOf(view, width);
  const layout = {
    ...structuredClone(CHART_LAYOUT),
    width,
    height,
    xaxis: axisLayout(view.x, width - 70),
    yaxis: axisLayout(view.y, height - 60, Math.floor(width / 19)),
    hovermode: false, // pointer.js does that, with text that stays text
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger must scroll
  };
  const traces = [drawn, ...overlays].flatMap(({ traces }) => traces ?? []);
  Plotly.react("map-chart", traces, layout, CHART_CONFIG);

  const keys = overlays.flatMap(({ keys }) => keys ?? []).map(keyElement);
  byId("legend").replaceChildren(...colourKeys(sweep, view, drawn.hasShapes), ...keys);
  const notes = [...stateNotes(sweep, state), ...[drawn, ...overlays].map(({ note }) => note)];
  byId("map-notes").textContent = notes.filter(Boolean).join(" ");
  const sides = [state.x, state.y].filter(Boolean).map(({ label }) => label);
  byId("map").ariaLabel = `Map of ${state.quantity.description} over ${sides.join(" and ")}`;
  byId("unzoom").hidden = !state.zoom;
  return { ...view, pick: drawn.pick };
}

/** A column of cells has room to name each one's regime. */
function namedRegimes(sweep, { y }, points) {
  if (points.length > MOST_NAMES) return {};
  const text = points.map((at) => sweep.regimeAt(at).name);
  const textfont = { color: points.map((at) => sweep.regimeAt(at).textColour) };
  const places = { x: points.map(() => -0.47), y: points.map(y.placeOf) };
  return { traces: [{ mode: "text", ...places, text, textfont, textposition: "middle right" }] };
}

/** What these choices leave out of sight. */
function stateNotes(sweep, { x, y, quantity }) {
  const isThinned = quantity.counts.some((count, axis) => count < sweep.counts[axis]);
  const columns = sweep.coordinates.filter(({ kind, varies }) => kind === "column" && varies);
  const unseen = columns.filter((one) => one !== x && one !== y).map(({ label }) => label);
  const isProjected = unseen.length > 0 && unseen.length < columns.length;
  return [
    isThinned && "This quantity is thinned, as listed below.",
    isProjected && `The points also differ in ${shortened(unseen.join(", "), 80)}.`,
  ];
}
