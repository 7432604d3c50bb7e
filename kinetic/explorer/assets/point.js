// The chosen point: its verdict, its runs, the call that repeats one, and all its numbers.

class PointPanel {
  at = null;
  log = null; // until the reader chooses

  /** `jump` goes to another point. */
  constructor(sweep, jump) {
    Object.assign(this, { sweep, jump });
    const series = sweep.trajectories.map(({ description, name }) => new Option(description, name));
    byId("trajectory").append(...series);
    const replicates = indices(sweep.seeds?.replicates ?? 0);
    byId("replicate").append(...replicates.map((k) => new Option(`replicate ${k}`, k)));
    byId("runs").hidden = !sweep.trajectories.length;
    const onChange = (id, change) =>
      byId(id).addEventListener("change", () => {
        change();
        this.show(this.at);
      });
    onChange("trajectory", () => (this.log = null));
    onChange("log", () => (this.log = byId("log").checked));
    onChange("replicate", () => {});
    byId("copy").addEventListener("click", copyCall);
  }

  show(at) {
    const { sweep } = this;
    this.at = at;
    byId("place").textContent = sweep.placeText(at);
    if (sweep.regime) {
      const key = { text: sweep.verdictText(at), fill: sweep.regimeAt(at).colour };
      byId("verdict").replaceChildren(keyElement(key));
      byId("reason").textContent = sweep.reasonAt(at)?.sentence ?? "";
    }
    const replicate = byId("replicate").selectedIndex;
    const trajectory = sweep.trajectories[byId("trajectory").selectedIndex];
    if (trajectory) {
      drawRuns(sweep, trajectory, at, replicate, this.log);
      const note = trajectory.all(at)
        ? [runsNote(sweep, trajectory, at, replicate)]
        : this.missing("runs", trajectory);
      byId("runs-note").replaceChildren(...note);
    }
    byId("repeat").hidden = !sweep.seeds;
    if (sweep.seeds) byId("call").textContent = simulateCall(sweep, at, replicate);
    byId("copy").textContent = "Copy";
    byId("numbers").replaceChildren(...this.numbers());
  }

  missing(what, layer) {
    const onclick = () => this.jump(layer.nearest(this.at));
    const button = element("button", { type: "button", onclick }, "Go to one that has them");
    return [`The page was thinned, and lacks this point's ${what}. `, button];
  }

  numbers() {
    const { sweep, at } = this;
    const lacking = sweep.quantities.find((quantity) => quantity.offset(at) < 0);
    const listed = lacking ? [] : sweep.quantities.filter(({ isAnError }) => !isAnError);
    const rows = listed.map((one) => [
      one.description,
      quantityText(one, at),
      `${one.name} in the CSV table`,
    ]);
    const threshold = sweep.thresholdAt(at);
    if (threshold)
      rows.unshift([`threshold along ${threshold.along.label}`, thresholdText(threshold), ""]);
    const lines = rows
      .filter(([, text]) => ![numberText(NaN), "fitted"].includes(text)) // these say nothing
      .map(([name, text, title]) =>
        element("div", {}, element("dt", { title }, name), element("dd", {}, text)),
      );
    const note = element(
      "p",
      { className: "note" },
      ...(lacking ? this.missing("numbers", lacking) : [numbersNote(sweep)]),
    );
    return [element("h2", {}, "At this point"), element("dl", {}, ...lines), note];
  }
}

function numbersNote(sweep) {
  const errors = "The number after ± is one standard error.";
  if (!sweep.regime) return errors;
  return (
    `${errors} The burden is what should be eradicated, such as the prevalence. ` +
    "The invasion rate is the growth rate of a very small burden, and is positive where R₀ > 1. " +
    "Peaks and extinction times are those of the replicates above. " +
    "The endemic burden and the share that die out may come from longer follow-up runs."
  );
}

function thresholdText({ value, low, high, status }) {
  if (!Number.isFinite(value)) return status;
  const halfWidth = (high - low) / 2;
  const rounded = (number) =>
    halfWidth > 0 && Number.isFinite(halfWidth)
      ? roundedTo(lastPlaceFor(halfWidth), number)
      : numberText(number, 4);
  const text = `${rounded(value)} (${rounded(low)} to ${rounded(high)})`;
  return status === "found" ? text : `${text}, ${status}`;
}

/** JavaScript prints the shortest digits that give a number back, and Python reads them so. */
function simulateCall({ call, coordinates, seeds }, at, replicate) {
  const seed = seeds.all(at)[replicate];
  if (seed < 0) return "# This run has not been made yet.";
  const varied = coordinates.filter(({ kind }) => kind !== "rows");
  const valueOf = ({ values, axis }) => values[at[axis]];
  const parameters = varied
    .filter((one) => !one.isPopulation)
    .map((one) => `${one.quoted}: ${valueOf(one)}`);
  const given = [
    call.model,
    `{${[...parameters, ...call.fixed].join(", ")}}`,
    ...varied.filter((one) => one.isPopulation).map((one) => `agents=${valueOf(one)}`),
    ...call.settings,
    `seed=${seed}`,
  ];
  return `import kinetic\nrun = kinetic.simulate(${given.join(", ")})`;
}

async function copyCall() {
  let outcome = "Copied";
  try {
    await navigator.clipboard.writeText(byId("call").textContent);
  } catch {
    getSelection().selectAllChildren(byId("call")); // the browser keeps its clipboard to itself
    outcome = "Selected: press Ctrl+C";
  }
  byId("copy").textContent = outcome;
  announce(outcome);
}
