import { big, decimal, type Decimal } from '../../model/decimal';
import { seededRandom } from './random';
import type { Bar, Listing } from './types';

const DAY = 86_400_000;
/** Each length is cut from the one before it, so that short bars add up to the long ones. */
const LENGTHS = [DAY, 14_400_000, 3_600_000, 900_000, 300_000, 60_000, 1000];
/** The daily price is a sum of random waves this many days long. */
const WAVE_DAYS = [1, 2, 4, 8, 16, 32, 64, 128];
const DAILY_MOVE = 0.015;
/** Over this many days before the exchange opens, the past is drawn to the listed price. */
const HOMING_DAYS = 7;

/** Prices in ticks, and volume in lots. */
interface Span {
  start: number;
  open: number;
  high: number;
  low: number;
  close: number;
  volume: number;
  /** The usual size of a move over this span. */
  move: number;
}

/** A made-up past. A bar follows from the seed, the symbol and its time, however and whenever it is asked for. */
export class SeededPast {
  private readonly listedTicks: number;
  private readonly openingDay: number;
  /** By level, the parts of the span that was cut last: pages are read in order. */
  private readonly lastCut = new Map<number, { start: number; parts: Span[] }>();

  constructor(
    private readonly listing: Listing,
    private readonly seed: number,
    openedAt: number,
  ) {
    this.listedTicks = big(listing.price).div(listing.tick).toNumber();
    this.openingDay = Math.floor(openedAt / DAY);
  }

  /** `length` is a whole number of seconds, and `start` a multiple of it. */
  bar(length: number, start: number): Bar {
    const level = LENGTHS.findIndex((part) => length % part === 0);
    const partLength = LENGTHS[level] as number;
    const whole = { ...this.span(level, start) };
    for (let time = start + partLength; time < start + length; time += partLength) {
      const part = this.span(level, time);
      whole.high = Math.max(whole.high, part.high);
      whole.low = Math.min(whole.low, part.low);
      whole.close = part.close;
      whole.volume += part.volume;
    }
    const price = (ticks: number): Decimal => decimal(big(this.listing.tick).times(Math.max(1, Math.round(ticks))));
    return {
      start,
      open: price(whole.open),
      high: price(whole.high),
      low: price(whole.low),
      close: price(whole.close),
      volume: decimal(big(this.listing.lot).times(whole.volume)),
    };
  }

  private span(level: number, start: number): Span {
    if (level === 0) return this.day(start / DAY);
    const length = LENGTHS[level] as number;
    const parentLength = LENGTHS[level - 1] as number;
    const parentStart = start - (start % parentLength);
    let cut = this.lastCut.get(level);
    if (cut?.start !== parentStart) {
      const random = this.random(`${length} ${parentStart}`);
      const parts = split(this.span(level - 1, parentStart), parentLength / length, length, random);
      cut = { start: parentStart, parts };
      this.lastCut.set(level, cut);
    }
    return cut.parts[(start - parentStart) / length] as Span;
  }

  private day(day: number): Span {
    const random = this.random(`day ${day}`);
    const open = this.priceAtMidnight(day);
    const close = this.priceAtMidnight(day + 1);
    const move = open * DAILY_MOVE * Math.max(0.1, this.freedom(day));
    return {
      start: day * DAY,
      open,
      high: Math.max(open, close) + random() * move,
      low: Math.min(open, close) - random() * move,
      close,
      volume: Math.round(100_000 * (1 + random())),
      move,
    };
  }

  private priceAtMidnight(day: number): number {
    let drift = 0;
    for (const days of WAVE_DAYS) {
      const height = (knot: number): number => this.random(`wave ${days} ${knot}`)() * 2 - 1;
      const knot = Math.floor(day / days);
      const share = day / days - knot;
      drift += (height(knot) * (1 - share) + height(knot + 1) * share) * DAILY_MOVE * Math.sqrt(days);
    }
    return this.listedTicks * Math.exp(drift * this.freedom(day));
  }

  /** One for the distant past, falling to zero on the opening day. */
  private freedom(day: number): number {
    return clamp((this.openingDay - day) / HOMING_DAYS, 0, 1);
  }

  private random(name: string): () => number {
    return seededRandom(this.seed, `${this.listing.symbol} ${name}`);
  }
}

function clamp(value: number, low: number, high: number): number {
  return Math.min(high, Math.max(low, value));
}

/** Parts that run from the whole's open to its close, touch its high and its low, and share its volume. */
function split(whole: Span, count: number, length: number, random: () => number): Span[] {
  const move = whole.move / Math.sqrt(count);
  const wick = (): number => (random() * move) / 2;
  const prices = [whole.open, ...pricesBetween(whole, count, move, random), whole.close];
  const parts: Span[] = [];
  let volumeLeft = whole.volume;
  for (let index = 0; index < count; index++) {
    const open = prices[index] as number;
    const close = prices[index + 1] as number;
    const partsLeft = count - index;
    const volume = partsLeft === 1 ? volumeLeft : Math.floor((volumeLeft / partsLeft) * (0.6 + 0.8 * random()));
    volumeLeft -= volume;
    const high = Math.min(whole.high, Math.max(open, close) + wick());
    const low = Math.max(whole.low, Math.min(open, close) - wick());
    parts.push({ start: whole.start + index * length, open, high, low, close, volume, move });
  }
  parts.reduce((highest, part) => (part.high > highest.high ? part : highest)).high = whole.high;
  parts.reduce((lowest, part) => (part.low < lowest.low ? part : lowest)).low = whole.low;
  return parts;
}

/** The prices at which one part hands over to the next: a random walk that is tied down at both ends. */
function pricesBetween({ open, high, low, close }: Span, count: number, move: number, random: () => number): number[] {
  const prices: number[] = [];
  let price = open;
  for (let partsLeft = count; partsLeft > 1; partsLeft--) {
    price = clamp(price + (close - price) / partsLeft + (random() - 0.5) * 3 * move, low, high);
    prices.push(price);
  }
  // An extreme far from every price would end up as one absurd wick on a single minute.
  const highest = prices.indexOf(Math.max(...prices));
  const lowest = prices.lastIndexOf(Math.min(...prices));
  if (high - Math.max(open, close, ...prices) > move) prices[highest] = high - random() * move;
  if (Math.min(open, close, ...prices) - low > move) prices[lowest] = low + random() * move;
  return prices;
}
