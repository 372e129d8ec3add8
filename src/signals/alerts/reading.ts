/** What an alert takes from a message. */
import { isBlank, readAmount, readLooseText } from '../../model/typed';
import { isObject } from '../../model/wire';
import type { CandleStart } from './store';

const MAX_TOPIC_LENGTH = 200;

/** Null where there is no number, which must never be read as zero. */
export function readValue(value: unknown, name: string): number | null {
  if (typeof value === 'number') return Number.isFinite(value) ? value : null;
  return isBlank(value) || value === 'null' ? null : Number(readAmount(value, name));
}

export function isPortfolio(payload: unknown): boolean {
  return isObject(payload) && payload.price === undefined && 'value' in payload && 'stale' in payload;
}

/** The price, or a portfolio's value. */
export function mainValueOf(payload: unknown): unknown {
  if (!isObject(payload)) return payload;
  return isPortfolio(payload) ? payload.value : payload.price;
}

/** Nobody could trade at such a price, and a stale total is no news. */
export function isUnreliable(payload: unknown): boolean {
  return isObject(payload) && (payload.indicative === true || payload.offMarket === true || payload.stale === true);
}

/** Null for a payload that is no candle. */
export function candleStartOf(payload: unknown): CandleStart | null {
  if (!isObject(payload)) return null;
  const { interval, time, revisedAt } = payload;
  if (typeof interval !== 'string' || typeof time !== 'number' || !Number.isFinite(time)) return null;
  return typeof revisedAt === 'number' ? { interval, time, revisedAt } : { interval, time };
}

/** Cleans a topic. The last one is remembered, since cleaning costs more than the rule does. */
export function topicReader(): (topic: unknown) => string {
  let last: unknown;
  let cleaned = '';
  return (topic) => {
    if (topic === last) return cleaned;
    cleaned = readLooseText(topic, 'msg.topic').slice(0, MAX_TOPIC_LENGTH);
    last = topic;
    return cleaned;
  };
}
