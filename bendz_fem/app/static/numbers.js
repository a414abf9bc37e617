// Round numbers, for sliders and rulers.

const MOST_DIGITS = 12; // More would show the rounding of binary fractions.

/** Return the largest of 1, 2 or 5 times a power of ten that is at most `most`. */
export function roundStep(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return ([5, 2].find((factor) => factor * power <= most) ?? 1) * power;
}

export function tidy(value) {
  return Number(value.toPrecision(MOST_DIGITS));
}

/** Return a value to no more decimals than tell it from one that is `resolution` away. */
export function resolved(value, resolution) {
  const unit = 10 ** Math.floor(Math.log10(resolution));
  return tidy(Math.round(value / unit) * unit);
}
