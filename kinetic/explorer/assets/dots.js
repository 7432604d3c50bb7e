// A dot for each point: scatter maps of a design, and a quantity against one coordinate.

const MOST_DOTS = 3000; // more are drawn as a raster
const RASTER = [180, 120];
const PICK_RADIUS = 30; // pixels

/** The places of all points in view, and `pointAt` for the nth of them. */
function cloudOf({ x, y, at, quantity }) {
  const axes = [...new Set([x, y].filter((s) => s.coordinate).map((s) => s.coordinate.axis))];
  const count = axes.reduce((product, axis) => product * quantity.kept[axis].length, 1);
  const pointAt = (n) => {
    const point = [...at];
    for (const axis of axes) {
      const kept = quantity.kept[axis];
      point[axis] = kept[n % kept.length];
      n = Math.floor(n / kept.length);
    }
    return point;
  };
  const [xs, ys] = [new Float64Array(count), new Float64Array(count)];
  for (let n = 0; n < count; n++) {
    const point = pointAt(n);
    xs[n] = x.placeOf(point);
    ys[n] = y.placeOf(point);
  }
  return { xs, ys, pointAt };
}

function drawDots(view) {
  const { x, y, cloud, colouring, coloured } = view;
  const { xs, ys, pointAt } = cloud;
  const shadeOf = (n) => colouring.shade(coloured.get(pointAt(n)));
  const seen = indices(xs.length).filter(
    (n) => isWithin(xs[n], x.range) && isWithin(ys[n], y.range),
  );
  const missing = xs.filter((place, n) => !Number.isFinite(place + ys[n])).length;
  const notes = missing
    ? [`No finite value at ${missing.toLocaleString("en")} of these points.`]
    : [];
  // A quantity along a whole axis has one point at each place, even where it has no value.
  const whole = [x, y].find((side) => side.coordinate && side.coordinate.kind !== "column");
  const along = x.coordinate && y.coordinate ? null : whole;
  const pickAmong = (drawn) => (placeX, placeY, pixelsPerPlace) =>
    along
      ? pointAt(nearestIn(along.places, along === x ? placeX : placeY))
      : nearestDot(cloud, drawn, placeX, placeY, pixelsPerPlace);

  if (seen.length > MOST_DOTS) {
    const { trace, drawn } = raster(view, seen, shadeOf);
    notes.push("Points overlap, so each spot shows the first that lies on it; zoom in for all.");
    return { traces: [trace], points: [], pick: pickAmong(drawn), note: notes.join(" ") };
  }
  const shades = seen.map(shadeOf);
  const marker = {
    size: clamp(byId("map").clientWidth / 3.5 / Math.sqrt(seen.length || 1), 5, 12),
    color: shades.map((shade) => colouring.palette[shade]),
    symbol: colouring.regimes ? shades.map((shade) => colouring.regimes[shade].marker) : "circle",
    line: { color: "#0007", width: 0.6 },
  };
  const traces = [
    { mode: "markers", x: seen.map((n) => xs[n]), y: seen.map((n) => ys[n]), marker },
  ];
  if (along?.coordinate.kind === "grid") {
    traces.unshift({ mode: "lines", x: xs, y: ys, line: { color: "#aab1b8", width: 1.2 } });
  }
  const points = marker.size > 9 ? seen.map(pointAt) : [];
  return { traces, points, pick: pickAmong(seen), note: notes.join(" "), hasShapes: true };
}

function raster({ x, y, cloud, colouring }, seen, shadeOf) {
  const [across, up] = [x, y].map((side, k) => {
    const [low, high] = extent(side.range);
    const count = RASTER[k];
    return {
      edges: indices(count + 1).map((i) => low + (i / count) * (high - low)),
      bin: (place) => Math.min(Math.floor(((place - low) / (high - low)) * count), count - 1),
    };
  });
  const shades = indices(RASTER[1]).map(() => Array(RASTER[0]).fill(null));
  const drawn = [];
  for (const n of seen) {
    const [row, i] = [shades[up.bin(cloud.ys[n])], across.bin(cloud.xs[n])];
    if (row[i] !== null) continue;
    row[i] = shadeOf(n);
    drawn.push(n);
  }
  return { trace: heatmap(across.edges, up.edges, shades, colouring.palette, 0), drawn };
}

function nearestDot({ xs, ys, pointAt }, drawn, placeX, placeY, [perX, perY]) {
  let [best, least] = [null, PICK_RADIUS];
  for (const n of drawn) {
    const distance = Math.hypot((xs[n] - placeX) * perX, (ys[n] - placeY) * perY);
    if (distance <= least) [best, least] = [n, distance]; // of equals, the one drawn on top
  }
  return best === null ? null : pointAt(best);
}
