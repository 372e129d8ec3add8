import type { EventEmitter } from 'node:events';
import type { Clock } from '../../model/clock';
import { big, decimal, floorToStep, type Big, type Decimal } from '../../model/decimal';
import type { Side } from '../../model/payloads';
import type { History } from './history';
import { seededRandom } from './random';
import type { ExchangeEvents, Listing, PriceLevel, PublicTrade } from './types';

const KEPT_TRADES = 100;

/** Sizes by price, the price counted in ticks. */
type Ladder = Map<number, Decimal>;

/** One symbol's public side: a wandering price, the book around it, and trades. */
export class Market {
  /** Oldest first. A market opens with one, at its listed price. */
  readonly recentTrades: PublicTrade[];
  /** The last traded price. */
  last: Decimal;
  updateId = 1000;
  /** When the book or the last trade last changed. */
  updatedAt: number;
  private readonly random: () => number;
  /** The book keeps the tick that it opened with. */
  private readonly tick: Decimal;
  /** Ticks between two levels. */
  private readonly spacing: number;
  /** Ticks between bid and ask. */
  private spread: number;
  private readonly ladders: Record<'bids' | 'asks', Ladder> = { bids: new Map(), asks: new Map() };
  private bidTicks: number;
  private homeTicks: number;
  private tradeId = 5000;

  constructor(
    readonly listing: Listing,
    private readonly levels: number,
    readonly history: History,
    seed: number,
    private readonly clock: Clock,
    private readonly events: EventEmitter<ExchangeEvents>,
  ) {
    this.random = seededRandom(seed, listing.symbol);
    this.last = listing.price;
    this.updatedAt = clock.now();
    this.tick = listing.tick;
    this.bidTicks = this.homeTicks = this.ticksOf(listing.price);
    this.spread = this.spacing = Math.max(1, Math.round(this.bidTicks / 10_000));
    this.reshape('bids');
    this.reshape('asks');
    const { symbol, price, step: size } = listing;
    this.recentTrades = [{ symbol, id: this.tradeId, price, size, takerSide: 'sell', time: clock.now() }];
  }

  get bid(): PriceLevel {
    return this.level(this.ladders.bids, this.bidTicks);
  }

  get ask(): PriceLevel {
    return this.level(this.ladders.asks, this.bidTicks + this.spread);
  }

  /** Best first. */
  depth(side: 'bids' | 'asks', count = this.levels): PriceLevel[] {
    return this.rungs(side)
      .slice(0, count)
      .map((ticks) => this.level(this.ladders[side], ticks));
  }

  /** What a market buy of that quantity pays, as far as the book reaches. */
  costOf(quantity: Decimal): Big {
    let left = big(quantity);
    let cost = big(0);
    for (const [price, size] of this.depth('asks')) {
      const taken = left.lt(size) ? left : big(size);
      left = left.minus(taken);
      cost = cost.plus(taken.times(price));
      if (left.eq(0)) break;
    }
    return cost;
  }

  /** The most that a market order can trade for that value. The last level is taken to have no end. */
  quantityFor(side: Side, value: Decimal): Decimal {
    const levels = this.depth(side === 'buy' ? 'asks' : 'bids');
    let left = big(value);
    let quantity = big(0);
    for (const [rank, [price, size]] of levels.entries()) {
      const affordable = floorToStep(left.div(price), this.listing.step);
      if (affordable.lte(size) || rank === levels.length - 1) return decimal(quantity.plus(affordable));
      left = left.minus(big(size).times(price));
      quantity = quantity.plus(size);
    }
    return '0';
  }

  /** One random move, drawn back towards home so that months of running stay near a familiar price. */
  step(): void {
    const pull = (this.homeTicks - this.bidTicks) / this.spacing / 2000;
    const rungs = Math.round((this.random() - 0.5) * 5 + pull);
    this.move(Math.max(this.spacing, this.bidTicks + rungs * this.spacing), rungs >= 0 ? 'buy' : 'sell');
  }

  /** Puts the best bid at that price, and trades there. */
  setPrice(price: Decimal): void {
    this.homeTicks = this.ticksOf(price);
    this.move(this.homeTicks, 'sell');
  }

  /** Goes on from the bid of an earlier run, and is still drawn to the listed price. */
  resumeAt(bid: Decimal): void {
    this.move(this.ticksOf(bid), 'sell');
  }

  /** Puts the best bid at that price, with no trade. */
  setQuote(bid: Decimal): void {
    this.homeTicks = this.ticksOf(bid);
    this.moveBook(this.homeTicks);
    this.events.emit('quote', this.listing.symbol);
  }

  /** Moves the ask, now and for every later price. */
  setSpread(spread: Decimal): void {
    this.spread = this.ticksOf(spread);
    this.setQuote(this.bid[0]);
  }

  trade(price: Decimal, size: Decimal, takerSide: Side): void {
    this.last = price;
    this.updatedAt = this.clock.now();
    this.history.record(price, size);
    const { symbol } = this.listing;
    const trade = { symbol, id: ++this.tradeId, price, size, takerSide, time: this.clock.now() };
    if (this.recentTrades.push(trade) > KEPT_TRADES) this.recentTrades.shift();
    this.events.emit('trade', trade);
  }

  private move(bidTicks: number, takerSide: Side): void {
    this.moveBook(bidTicks);
    this.trade((takerSide === 'buy' ? this.ask : this.bid)[0], this.randomSize(0.1), takerSide);
  }

  private moveBook(bidTicks: number): void {
    this.bidTicks = bidTicks;
    this.updatedAt = this.clock.now();
    const bids = this.reshape('bids');
    const asks = this.reshape('asks');
    const firstUpdateId = this.updateId + 1;
    this.updateId += bids.length + asks.length;
    const { symbol } = this.listing;
    this.events.emit('book', {
      symbol,
      bids,
      asks,
      firstUpdateId,
      lastUpdateId: this.updateId,
      time: this.clock.now(),
    });
  }

  private rungs(side: 'bids' | 'asks'): number[] {
    return Array.from({ length: this.levels }, (_, rank) =>
      side === 'bids' ? this.bidTicks - rank * this.spacing : this.bidTicks + this.spread + rank * this.spacing,
    ).filter((ticks) => ticks > 0);
  }

  /** Fits one side to the present price, gives its best level a new size, and returns what changed. */
  private reshape(side: 'bids' | 'asks'): PriceLevel[] {
    const ladder = this.ladders[side];
    const rungs = this.rungs(side);
    const kept = new Set(rungs);
    const gone = [...ladder.keys()].filter((ticks) => !kept.has(ticks));
    const fresh = rungs.filter((ticks, rank) => rank === 0 || !ladder.has(ticks));
    for (const ticks of gone) ladder.delete(ticks);
    for (const ticks of fresh) ladder.set(ticks, this.randomSize(1));
    return [...gone, ...fresh].map((ticks) => this.level(ladder, ticks));
  }

  private randomSize(lots: number): Decimal {
    const { lot, step } = this.listing;
    return decimal(floorToStep(big(lot).times((lots * (1 + this.random())).toFixed(4)), step).plus(step));
  }

  private level(ladder: Ladder, ticks: number): PriceLevel {
    return [decimal(big(this.tick).times(ticks)), ladder.get(ticks) ?? '0'];
  }

  private ticksOf(price: Decimal): number {
    return Math.max(1, big(price).div(this.tick).round().toNumber());
  }
}
