// Legends, as plain elements that wrap on a narrow screen.

const SCALE_NOTES = { linear: "", log: " (log)", symlog: " (log away from zero)" };

/** A swatch filled with `fill`, or a `glyph` in `colour`, and its text. */
function keyElement({ text, fill, glyph = "", colour = "" }) {
  const swatch = element(
    "span",
    { className: fill ? "swatch filled" : "swatch", ariaHidden: "true" },
    glyph,
  );
  Object.assign(swatch.style, { background: fill ?? "", color: colour });
  return element("span", { className: "key" }, swatch, text);
}

function colourKeys(sweep, { colouring, coloured }, hasShapes) {
  if (colouring.regimes) {
    coloured.present ??= new Set(coloured.values);
    return colouring.regimes.flatMap(({ code, name, colour, glyph }) => {
      const style = hasShapes && code >= 0 ? { glyph, colour } : { fill: colour };
      return coloured.present.has(code) ? [keyElement({ text: name, ...style })] : [];
    });
  }
  if (!colouring.ends) return [];
  const hasGaps = coloured.values.some(Number.isNaN);
  return [
    ...(colouring.ends.length ? [colourBar(colouring)] : []),
    element("span", {}, coloured.description, SCALE_NOTES[colouring.scale.name]),
    ...(hasGaps ? [keyElement({ text: "no value", fill: sweep.style.noValueColour })] : []),
  ];
}

function colourBar({ shades, ends, signs }) {
  const bar = element("div", { className: "shades" });
  bar.style.background = `linear-gradient(to right, ${shades.join(", ")})`;
  const digits =
    new Set(ends.map((end) => numberText(end, 3))).size === ends.length ? 3 : digitsFor(ends);
  const texts = ends.map((end, k) => element("span", {}, signs[k], numberText(end, digits)));
  return element("div", { className: "bar" }, bar, element("div", { className: "ends" }, ...texts));
}
