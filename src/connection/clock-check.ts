import type { Diagnosis } from '../model/venue';

const CLOCK_TOLERANCE_MS = 2000;

export function clockOutcome({ clockOffset }: Diagnosis): [result: 'passed' | 'warning' | 'skipped', message: string] {
  if (clockOffset === null) return ['skipped', 'The venue does not tell its time.'];
  if (Math.abs(clockOffset) <= CLOCK_TOLERANCE_MS) return ['passed', "This machine's clock agrees with the venue's."];
  const gap = `${Math.round(Math.abs(clockOffset) / 1000)} s ${clockOffset > 0 ? 'behind' : 'ahead of'}`;
  return ['warning', `This machine's clock is ${gap} the venue's. Turn on time synchronisation (NTP).`];
}
