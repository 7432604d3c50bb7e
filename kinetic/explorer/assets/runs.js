// The chosen point's runs over time.

const DASHES = [
  ["solid", "━"],
  ["dash", "╍"],
  ["dot", "┅"],
  ["dashdot", "╸"],
];

/** `replicate` is drawn boldly, and `log` is null for the scale that a figure would have. */
function drawRuns(sweep, trajectory, at, replicate, log) {
  const values = trajectory.all(at);
  byId("runs-chart").hidden = byId("runs-legend").hidden = !values;
  if (!values) return;
  const { times, labels, replicates } = trajectory;
  const isLog = log ?? Boolean(trajectory.isLog[trajectory.offset(at) / trajectory.perPoint]);
  byId("log").checked = isLog;

  const lines = sweep.style.lineColours;
  const styleOf = (label) => {
    const [dash, glyph] = DASHES[Math.floor(label / lines.length) % DASHES.length];
    return { colour: lines[label % lines.length], dash, glyph };
  };
  const trace = (run, label) => {
    const { colour, dash } = styleOf(label);
    const isBold = run === replicate;
    return {
      mode: "lines",
      x: times,
      y: times.map((_, sample) => values[(run * times.length + sample) * labels.length + label]),
      line: { color: colour, dash, width: isBold ? 2 : 1 },
      opacity: isBold ? 1 : 0.4,
      text: literal(`${labels[label]}, replicate ${run}`),
      hovertemplate: "%{text}<br>%{y:.4~g} at time %{x}<extra></extra>",
    };
  };
  const axis = (title) => ({
    ...CHART_AXIS,
    fixedrange: true,
    title: { text: title, standoff: 8 },
  });
  const layout = {
    ...structuredClone(CHART_LAYOUT),
    width: byId("runs").clientWidth,
    height: 230,
    dragmode: false,
    xaxis: { ...axis("time"), type: "linear", range: [times[0], times.at(-1)] },
    yaxis: {
      ...axis(literal(shortened(trajectory.description, 24))),
      type: isLog ? "log" : "linear",
      nticks: 6,
    },
  };
  const traces = indices(replicates).flatMap((run) => labels.map((_, label) => trace(run, label)));
  Plotly.react("runs-chart", traces, layout, CHART_CONFIG);
  byId("runs-chart").ariaLabel = `${trajectory.description} over time, with a line for each run`;
  const keys = labels.map((text, label) => keyElement({ text, ...styleOf(label) }));
  byId("runs-legend").replaceChildren(...(labels.length > 1 ? keys : []));
}

/** What the chart does not show by itself. */
function runsNote(sweep, trajectory, at, replicate) {
  const values = trajectory.all(at);
  if (values.every(Number.isNaN)) return "These runs have no values.";
  const reached = sweep.timeReachedAt(at);
  return [
    trajectory.replicates > 1 && `${trajectory.replicates} runs.`,
    trajectory.replicates > 1 && replicate < trajectory.replicates && `Replicate ${replicate} is bold.`,
    values.some(Number.isNaN) && "A line ends where its run stopped or has no value.",
    byId("log").checked &&
      values.some((value) => value <= 0) &&
      "A log scale has no place for zero or less.",
    reached > trajectory.times.at(-1) &&
      `The verdict also rests on follow-up runs up to time ${numberText(reached)}, which are not drawn.`,
  ]
    .filter(Boolean)
    .join(" ");
}
