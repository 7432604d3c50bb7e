// Numbers, names and elements. A user's text reaches the page only as a text node or through
// `literal`, and never as HTML.

const byId = (id) => document.getElementById(id);
const indices = (count) => Array.from({ length: count }, (_, i) => i);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** For plotly, which reads tags and entities in every text. */
const literal = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

function shortened(text, most) {
  const characters = [...text];
  return characters.length > most ? `${characters.slice(0, most - 1).join("")}…` : text;
}

function numberText(value, digits = 6) {
  if (Number.isNaN(value)) return "no value";
  if (!Number.isFinite(value)) return value > 0 ? "∞" : "-∞";
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  const isPlain = size === 0 || (size >= 1e-4 && size < 1e7);
  return isPlain ? String(rounded) : rounded.toExponential().replace("e+", "e");
}

/** The power of ten of the last digit that is worth showing, given a number's error. */
function lastPlaceFor(error) {
  const place = Math.floor(Math.log10(error));
  return error / 10 ** place < 3 ? place - 1 : place; // 0.014 is too far from 0.01
}

/** Such as `0.0832 ± 0.0004` or `(1.17 ± 0.09)e-5`. */
function estimateText(value, error) {
  const size = Math.max(Math.abs(value), error);
  const power = size >= 1e-4 && size < 1e7 ? 0 : Math.floor(Math.log10(size));
  const place = lastPlaceFor(error) - power;
  const text = [value, error].map((number) => roundedTo(place, number / 10 ** power)).join(" ± ");
  return power ? `(${text})e${power}` : text;
}

/** The number, rounded to a multiple of 10 to the power `place`. */
function roundedTo(place, number) {
  const rounded = Math.round(number / 10 ** place) * 10 ** place;
  return rounded.toFixed(clamp(-place, 0, 100)); // it takes no more decimals
}

/** The digits that tell neighbouring values apart. */
function digitsFor(values) {
  const blur = (digits) => (value, i) =>
    i > 0 && value.toPrecision(digits) === values[i - 1].toPrecision(digits);
  let digits = 6;
  while (digits < 17 && values.some(blur(digits))) digits++;
  return digits;
}

function announce(text) {
  byId("spoken").textContent = text;
}
