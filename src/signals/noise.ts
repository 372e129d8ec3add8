/** Well above what a long sum of doubles loses, and well below any tick. */
const NOISE = 1e-12;

/** Whether rounding alone explains a difference between numbers of that size: three times 0.7 do not average 0.7. */
export function isNoise(difference: number, size: number): boolean {
  return Math.abs(difference) <= Math.abs(size) * NOISE;
}
