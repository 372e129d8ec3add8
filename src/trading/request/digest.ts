import { hash } from 'node:crypto';
import type { TimeInForce } from '../../model/payloads';
import type { Size } from './amounts';
import { hasExits, type OrderRequest } from './read';

function sortedEntries(_key: string, value: unknown): unknown {
  const isPlain = typeof value === 'object' && value !== null && !Array.isArray(value);
  return isPlain ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
}

export function sizeText(size: Size | null): string | null {
  return size && (size.amount ?? `${size.share}%`);
}

export function digestOf(terms: readonly unknown[]): string {
  const hasFields = terms.some((term) => typeof term === 'object' && term !== null && Object.keys(term).length > 0);
  return hash('sha256', JSON.stringify(terms, hasFields ? sortedEntries : undefined), 'base64url').slice(0, 16);
}

/** Tells a repeat from other terms. Stored journals hold such digests, so a field is added only where it is used. */
export function requestDigest(request: OrderRequest, usualTimeInForce: TimeInForce | undefined): string {
  const { side, type, quantity, value, price, stopPrice, postOnly, native, reduceOnly, exits, id } = request;
  const timeInForce = request.timeInForce === usualTimeInForce ? null : request.timeInForce;
  const terms = [side, type, sizeText(quantity), sizeText(value), price, stopPrice, timeInForce, postOnly, native];
  if (id) return digestOf([...terms, reduceOnly, exits, id]);
  return digestOf(reduceOnly || hasExits(request) ? [...terms, reduceOnly, exits] : terms);
}
