import type { VenueDeclaration } from '../model/declaration';
import { TickwireError } from '../model/errors';
import { CHANNELS, type Channel } from '../model/payloads';
import { quoted, readChoice, readFlag, readNumber, readText, type NumberRange } from '../model/typed';

export const DEPTH: NumberRange = { min: 1, max: 5000, whole: true, fallback: 10 };
export const THROTTLE: NumberRange = { min: 0, max: 86_400_000, fallback: 0 };

/** As people type them: numbers may be text, and symbols one text or a list. */
export interface MarketOptions {
  channel?: string;
  symbols?: string | readonly string[];
  interval?: string;
  depth?: number | string;
  throttle?: number | string;
  raw?: boolean | string;
}

export interface StreamSettings {
  channel: Channel;
  interval: string;
  depth: number;
  throttle: number;
  raw: boolean;
}

const UNITS: readonly [RegExp, string][] = [
  [/^s(ec(ond)?s?)?$/i, 's'],
  [/^m(in(ute)?s?)?$/i, 'm'],
  [/^h((ou)?rs?)?$/i, 'h'],
  [/^d(ays?)?$/i, 'd'],
  [/^w(eeks?)?$/i, 'w'],
  [/^mo(nths?)?$/i, 'M'],
];

/** `4H` and `4 hours` give `4h`. A capital M means months where that is a plausible reading, so `15M` is `15m`. */
export function readInterval(value: unknown, { label, intervals }: VenueDeclaration): string {
  const text = readText(value, 'interval') || '1m';
  const [, count = '', word = ''] = /^(\d+)\s*(\p{L}+)$/u.exec(text) ?? [];
  const months = word === 'M' && ['1', '3', '6', '12'].includes(count);
  const unit = months ? 'M' : UNITS.find(([spelling]) => spelling.test(word))?.[1];
  const interval = `${count}${unit}`;
  if (intervals.includes(interval)) return interval;
  const advice = `${months ? 'A capital M means months. ' : ''}Use ${intervals.join(', ')}.`;
  throw new TickwireError(unit ? 'unsupported' : 'config', `${label} has no interval ${quoted(text)}. ${advice}`);
}

const UNIT_MS: Readonly<Record<string, number>> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };

/** The length of an interval that `readInterval` gave. Months have none, and give NaN. */
export function intervalMs(interval: string): number {
  return parseInt(interval) * (UNIT_MS[interval.slice(-1)] ?? NaN);
}

export function readStreamSettings(options: MarketOptions, declaration: VenueDeclaration): StreamSettings {
  const channel = readChoice(options.channel, 'channel', CHANNELS, 'quote');
  if (!declaration.channels.includes(channel)) {
    const { label, channels } = declaration;
    throw new TickwireError('unsupported', `${label} has no ${channel} channel. Use ${channels.join(', ')}.`);
  }
  return {
    channel,
    interval: channel === 'candle' ? readInterval(options.interval, declaration) : '',
    depth: readNumber(channel === 'book' ? options.depth : null, 'depth', DEPTH),
    throttle: readNumber(options.throttle, 'throttle', THROTTLE),
    raw: readFlag(options.raw, 'raw'),
  };
}
