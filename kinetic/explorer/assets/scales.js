// Matplotlib's scales. A scale has `place`, which says where a value is drawn, and its inverse
// `valueAt`. Python chooses which one an axis or a colour bar has: see style.py.

// On a symlog scale, the place at which the linear part ends. A factor of ten beyond it takes 1.
const LINEAR_REACH = 10 / 9;

function scaleOf({ name, linearWidth }) {
  if (name === "linear") return { name, place: (value) => value, valueAt: (place) => place };
  if (name === "log") {
    const place = (value) => Math.log10(Math.max(value, 0));
    return { name, place, valueAt: (place) => 10 ** place };
  }
  const shift = LINEAR_REACH - Math.log10(linearWidth);
  const place = (value) =>
    Math.abs(value) <= linearWidth
      ? (LINEAR_REACH * value) / linearWidth
      : Math.sign(value) * (Math.log10(Math.abs(value)) + shift);
  const valueAt = (place) =>
    Math.abs(place) <= LINEAR_REACH
      ? (linearWidth * place) / LINEAR_REACH
      : Math.sign(place) * 10 ** (Math.abs(place) - shift);
  return { name, linearWidth, place, valueAt };
}

/** Round values for about `most` ticks between two places on a log or symlog scale. */
function logTickValues(scale, [start, stop], most) {
  const step = Math.ceil((stop - start) / most); // in powers of ten
  const factors = 3 * (stop - start) <= most ? [1, 2, 5] : [1];
  const sizes = [start, stop].map((place) => Math.abs(scale.valueAt(place)));
  const smallest = scale.name === "log" ? sizes[0] : scale.linearWidth;
  const first = Math.floor(Math.log10(Math.max(smallest, Number.MIN_VALUE)) / step) * step;
  const last = Math.log10(Math.min(Math.max(...sizes), Number.MAX_VALUE));
  let values = [];
  for (let power = first; power <= last; power += step) {
    values.push(...factors.map((factor) => factor * 10 ** power));
  }
  if (scale.name === "symlog") {
    const clearOfZero = values.filter((value) => scale.place(value) >= Math.max(step / 2, 1));
    values = [...clearOfZero.map((value) => -value).reverse(), 0, ...clearOfZero];
  }
  values = values.filter((value) => isWithin(scale.place(value), [start, stop]));
  if (values.length >= 2) return values;
  return [0.1, 0.5, 0.9].map((share) => scale.valueAt(start + share * (stop - start)));
}
