/** By significant digits. Making one takes a hundred times as long as using it. */
const formats = new Map<number, Intl.NumberFormat>();

/** For people: `67,000` and `0.00000073`, never an exponent or float noise. */
export function formatNumber(value: number): string {
  const wholeDigits = Math.abs(value) < 1 ? 0 : Math.floor(Math.log10(Math.abs(value))) + 1;
  const digits = Math.min(21, Math.max(9, wholeDigits));
  const format = formats.get(digits) ?? new Intl.NumberFormat('en-US', { maximumSignificantDigits: digits });
  formats.set(digits, format);
  return format.format(value);
}

/** `90 s`, `5 min`, `2 h`: the largest unit that gives a whole number. */
export function formatDuration(seconds: number): string {
  if (seconds > 0 && seconds % 3600 === 0) return `${seconds / 3600} h`;
  return seconds > 0 && seconds % 60 === 0 ? `${seconds / 60} min` : `${formatNumber(seconds)} s`;
}
