// The overlay of the curve on which the theory's growth rate is zero, from stability.py's fields.

const MOST_PIECES = 20000;

function theoryOverlay(sweep, view) {
  const plane = [view.x, view.y].map(({ coordinate }) => coordinate?.name).filter(Boolean);
  if (view.y.coordinate?.kind === "rows" && plane.length === 1) return {};
  const field = sweep.stability.find(({ sides }) => spans(sweep, sides, plane));
  if (!field) {
    const hasTheory = sweep.quantities.some(({ name }) => name === "theory_growth_rate");
    const note =
      "Theory has no single curve in this view. Show the growth rate from linear stability instead.";
    return hasTheory ? { note } : {};
  }
  const pieces = zeroPieces(sweep, field, view);
  if (!pieces.length) return {};
  if (pieces.length > MOST_PIECES) return { note: "Theory's curve is too intricate to draw here." };
  const keys = [{ glyph: "━", text: sweep.style.theoryName }];
  return { traces: piecesTraces("theory", pieces, 1.8), keys };
}

/** Whether a field has the plane among its sides, and a slider holds each of its other sides. */
function spans(sweep, sides, plane) {
  const names = sides.map(({ name }) => name);
  const isHeld = (name) => plane.includes(name) || sweep.coordinate(name).kind !== "column";
  return plane.every((name) => names.includes(name)) && names.every(isHeld);
}

function zeroPieces(sweep, { sides, rates }, { x, y, at }) {
  const strides = stridesOf(sides.map(({ nodes }) => nodes.length));
  let start = 0;
  const [across, up] = [x, y].map(({ range }) => ({ places: [0], stride: 0, band: () => range }));
  sides.forEach(({ name, nodes, nodeAt }, k) => {
    const coordinate = sweep.coordinate(name);
    const mesh = coordinate === x.coordinate ? across : coordinate === y.coordinate ? up : null;
    if (!mesh) start += nodeAt[at[coordinate.axis]] * strides[k];
    else if (coordinate.kind === "rows") {
      const band = (row) => [row - 0.5, row + 0.5];
      Object.assign(mesh, { places: coordinate.places, stride: strides[k], band });
    } else {
      const places = nodes.map(coordinate.scale.place);
      Object.assign(mesh, { places, stride: strides[k], band: null });
    }
  });
  const rate = (i, j) => rates[start + i * across.stride + j * up.stride];
  if (up.band) return zerosInBands(across, up, rate);
  if (!across.band) return contour(across.places, up.places, rate);
  return zerosInBands(up, across, (j, i) => rate(i, j)).map(([a, b, c, d]) => [b, a, d, c]);
}

/** Where the rate passes zero between two nodes, as a share of the way; else NaN. */
const zeroBetween = (a, b) => (a > 0 !== b > 0 && Number.isFinite(a + b) ? a / (a - b) : NaN);
const between = (places, i, share) => places[i] + share * (places[i + 1] - places[i]);

/** For rows that have nothing between them: a stroke across each where its rate is zero. */
function zerosInBands(along, bands, rate) {
  const pieces = [];
  for (let j = 0; j < bands.places.length; j++) {
    const [low, high] = bands.band(j);
    for (let i = 0; i + 1 < along.places.length; i++) {
      const place = between(along.places, i, zeroBetween(rate(i, j), rate(i + 1, j)));
      if (!Number.isNaN(place)) pieces.push([place, low, place, high]);
    }
  }
  return pieces;
}

/** Marching squares. Plotly's own contours would fill in the nodes at which theory is silent. */
function contour(xs, ys, rate) {
  const pieces = [];
  for (let i = 0; i + 1 < xs.length; i++) {
    for (let j = 0; j + 1 < ys.length; j++) {
      const a = rate(i, j),
        b = rate(i + 1, j),
        c = rate(i + 1, j + 1),
        d = rate(i, j + 1);
      if (a > 0 === b > 0 && b > 0 === c > 0 && c > 0 === d > 0) continue;
      const ends = [
        [between(xs, i, zeroBetween(a, b)), ys[j]],
        [xs[i + 1], between(ys, j, zeroBetween(b, c))],
        [between(xs, i, zeroBetween(d, c)), ys[j + 1]],
        [xs[i], between(ys, j, zeroBetween(a, d))],
      ].filter(([x, y]) => !Number.isNaN(x + y));
      for (let k = 0; k + 1 < ends.length; k += 2) pieces.push([...ends[k], ...ends[k + 1]]);
    }
  }
  return pieces;
}
