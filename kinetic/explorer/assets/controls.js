// The choice of the quantity and the sides, and a slider for each other axis.

class Controls {
  /** `change` takes the parts of the state that the reader has changed. */
  constructor(sweep, state, change) {
    Object.assign(this, { sweep, state });
    const options = sweep.mappable.map(({ description, name }) => new Option(description, name));
    byId("quantity").append(...options);
    byId("quantity").addEventListener("change", ({ target }) => {
      const zoom = state.x && state.y ? state.zoom : null;
      change({ quantity: sweep.mappable[target.selectedIndex], zoom });
    });

    for (const [side, other] of [
      ["x", "y"],
      ["y", "x"],
    ]) {
      const offered = sweep.coordinates.filter((one) => one.varies && fits(side, one));
      byId(side).append(
        ...offered.map((one) => new Option(one.label, one.name)),
        new Option("nothing", ""),
      );
      byId(side).addEventListener("change", ({ target }) => {
        const chosen = sweep.coordinate(target.value);
        const swapped = fits(other, state[side]) ? state[side] : null;
        change({
          [side]: chosen,
          [other]: chosen === state[other] ? swapped : state[other],
          zoom: null,
        });
      });
    }

    this.sliders = sweep.axes.map(({ axis, label, description }) => {
      const input = element("input", { type: "range", min: 0, step: 1, ariaLabel: label });
      input.addEventListener("input", () => {
        change({ at: state.at.with(axis, state.quantity.kept[axis][input.valueAsNumber]) });
      });
      const text = element("span", {});
      return { input, text, label: element("label", { title: description }, text, input) };
    });
    byId("sliders").append(...this.sliders.map(({ label }) => label));
  }

  show() {
    const { x, y, quantity, at } = this.state;
    byId("quantity").selectedIndex = this.sweep.mappable.indexOf(quantity);
    for (const [side, chosen, other] of [
      ["x", x, y],
      ["y", y, x],
    ]) {
      byId(side).value = chosen?.name ?? "";
      byId(side).lastChild.disabled = !other; // one side must have something
    }
    this.sweep.axes.forEach((coordinate, axis) => {
      const { input, text, label } = this.sliders[axis];
      label.hidden = !coordinate.varies || x?.axis === axis || y?.axis === axis;
      input.max = quantity.kept[axis].length - 1;
      input.value = nearestIn(quantity.kept[axis], at[axis]);
      text.textContent = input.ariaValueText = coordinate.equation(at[axis]);
    });
  }
}

/** Names need a line each, so rows only go up. */
const fits = (side, coordinate) => side === "y" || coordinate?.kind !== "rows";
