import { formatNumber } from '../model/format';
import type { Rehearsal, RehearsalCost } from './types';

export function amountIn(amount: number | string, unit: string | null): string {
  return `${formatNumber(Number(amount))} ${unit ?? ''}`.trimEnd();
}

export function costWords(cost: RehearsalCost | null): string {
  if (!cost) return 'It cost nothing.';
  const { amount, currency, estimated } = cost;
  const caveat = estimated ? ', leaving out what the venue has not stated, such as a commission' : '';
  return `It ${amount < 0 ? 'gained' : 'cost'} ${amountIn(Math.abs(amount), currency)}${caveat}.`;
}

/** The message of `rehearsal-finished`. */
export function summaryOf({ steps, orders, cost }: Rehearsal): string {
  const named = (wanted: string): Rehearsal['steps'] => steps.filter(({ outcome }) => outcome === wanted);
  const [failed] = named('failed');
  const skipped = named('skipped').map(({ name }) => name);
  const result = failed
    ? `The rehearsal has failed at the step ${failed.name}. ${failed.message}`
    : `The rehearsal has passed${skipped.length > 0 ? `, and skipped ${skipped.join(', ')}` : ''}.`;
  const last = steps.at(-1);
  if (!orders || last === failed) return result;
  return `${result} ${last?.outcome === 'failed' ? last.message : costWords(cost)}`;
}
