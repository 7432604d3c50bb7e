// Holds the state, and draws again whatever a change touches.

function explore(sweep) {
  const [x, y] = [sweep.firstView.x, sweep.firstView.y].map((name) => sweep.coordinate(name));
  const isInPlane = ({ kind, axis }) => kind === "grid" && (axis === x?.axis || axis === y?.axis);
  const at = sweep.axes.map((one) => (isInPlane(one) ? (one.values.length - 1) >> 1 : 0));
  const state = { x, y, quantity: sweep.mappable[0], at, zoom: null };
  const hasMap = Boolean(x || y);
  byId("explorer").hidden = false;
  byId("overview").hidden = !hasMap;

  const controls = new Controls(sweep, state, change);
  const pointer = new Pointer(sweep, choose);
  const panel = new PointPanel(sweep, jump);

  function change(changes) {
    Object.assign(state, changes);
    state.at = state.quantity.nearest(state.at);
    if (hasMap) {
      controls.show();
      pointer.show(drawMap(sweep, state));
    }
    panel.show(state.at);
  }

  /** A point in view: the map itself stays as it is. */
  function choose(at) {
    state.at = at;
    pointer.show({ ...pointer.view, at });
    panel.show(at);
    announce(
      `Chosen: ${sweep.summary(at, state.quantity).join(". ")}. ${byId("reason").textContent}`,
    );
  }

  /** Any point, even one that the map's quantity lacks. */
  function jump(at) {
    change({ at });
    if (state.quantity.offset(at) < 0) {
      byId("chosen").hidden = true;
      panel.show(at);
    }
    announce(sweep.placeText(at));
  }

  change({});
  if (hasMap) {
    byId("map-chart").on("plotly_relayout", (changed) => {
      if (!Object.keys(changed).some((key) => key.includes("range"))) return; // a mere tap
      const { xaxis, yaxis } = byId("map-chart").layout;
      change({ zoom: [[...xaxis.range], [...yaxis.range]] });
    });
  }
  byId("unzoom").addEventListener("click", () => {
    change({ zoom: null });
    byId("map").focus();
  });
  let width = byId("explorer").clientWidth;
  new ResizeObserver(() => {
    if (width === byId("explorer").clientWidth) return;
    width = byId("explorer").clientWidth;
    requestAnimationFrame(() => change({}));
  }).observe(byId("explorer"));
}

try {
  explore(new Sweep(await unpack(JSON.parse(byId("content").textContent))));
} catch (error) {
  byId("failure").textContent =
    `The map needs a browser from 2023 or later. It failed with: ${error}`;
  byId("failure").hidden = false;
  throw error;
}
