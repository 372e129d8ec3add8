import { big, type Decimal } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import type { BookChange, PriceLevel, PublicTrade } from '../exchange/types';
import type { Sockets } from './sockets';
import { contracts, money, type Stage } from './wire';

const OPEN_INTEREST = '200';

type Sizes = Record<'bids' | 'asks', Map<Decimal, Decimal>>;

const pair = ([price, size]: PriceLevel): string[] => [money(price), contracts(size)];

/** The four market channels. */
export class MarketFeed {
  /** Each book as it last stood, from which signed deltas are worked out. */
  private readonly sizes = new Map<string, Sizes>();

  constructor(
    private readonly stage: Stage,
    private readonly sockets: Sockets,
  ) {
    sockets.firstFrame = (channel, symbol) => this.firstFrame(channel, symbol);
    stage.exchange.on('book', (change) => this.bookChanged(change));
    stage.exchange.on('trade', (trade) => this.traded(trade));
    stage.exchange.on('quote', (symbol) => sockets.publish(`ticker.${symbol}`, () => this.ticker(symbol)));
  }

  private firstFrame(channel: string, symbol: string): JsonObject | null {
    const { exchange, switches } = this.stage;
    const market = exchange.market(symbol);
    this.remember(symbol);
    if (channel === 'level1' && switches.level1Snapshot) return this.level1(symbol);
    if (channel === 'ticker') return this.ticker(symbol);
    if (channel !== 'depth' || !switches.depthSnapshot) return null;
    const sides = { bid: market.depth('bids').map(pair), ask: market.depth('asks').map(pair) };
    return this.frame('depth', symbol, 'snapshot', sides);
  }

  private remember(symbol: string): void {
    if (this.stage.switches.depthDeltas === 'absolute') return;
    const market = this.stage.exchange.market(symbol);
    this.sizes.set(symbol, { bids: new Map(market.depth('bids')), asks: new Map(market.depth('asks')) });
  }

  private bookChanged(change: BookChange): void {
    const { symbol } = change;
    const before = this.sizes.get(symbol);
    const delta = (side: 'bids' | 'asks'): string[][] =>
      change[side].flatMap(([price, size]) => {
        if (!before) return [pair([price, size])];
        const difference = big(size).minus(before[side].get(price) ?? 0);
        return difference.eq(0) ? [] : [[money(price), contracts(difference)]];
      });
    if (this.stage.inject.lostDeltas > 0) this.stage.inject.lostDeltas--;
    else {
      this.sockets.publish(`depth.${symbol}`, () =>
        this.frame('depth', symbol, 'delta', { bid: delta('bids'), ask: delta('asks') }),
      );
    }
    this.remember(symbol);
    this.sockets.publish(`level1.${symbol}`, () => this.level1(symbol));
  }

  private traded({ symbol, price, size, takerSide }: PublicTrade): void {
    const px = money(price);
    this.sockets.publish(`trade.${symbol}`, () =>
      this.frame('trade', symbol, 'snapshot', { takerSide, minPx: px, maxPx: px, volume: contracts(size), vwap: px }),
    );
    this.sockets.publish(`ticker.${symbol}`, () => this.ticker(symbol));
  }

  private level1(symbol: string): JsonObject {
    const { bid, ask } = this.stage.exchange.market(symbol);
    return this.frame('level1', symbol, 'snapshot', { bid: pair(bid), ask: pair(ask) });
  }

  private ticker(symbol: string): JsonObject {
    const { bid, ask, last } = this.stage.exchange.market(symbol);
    const [bidSize, askSize] = [contracts(bid[1]), contracts(ask[1])];
    const interest = money(big(last).times(OPEN_INTEREST));
    const snake = this.stage.switches.tickerSpelling === 'snake';
    return this.frame('ticker', symbol, snake ? 'delta' : 'snapshot', {
      lastPrice: money(last),
      indexPrice: money(last),
      markPrice: money(last),
      bestBid: money(bid[0]),
      bestAsk: money(ask[0]),
      ...(snake
        ? { best_bid_qty: bidSize, best_ask_qty: askSize, open_interest_value: interest }
        : { bestBidQty: bidSize, bestAskQty: askSize, openInterestValue: interest }),
      openInterest: contracts(OPEN_INTEREST),
      fundingRate: null,
      unit: 'btc',
    });
  }

  private frame(channel: string, symbol: string, type: 'snapshot' | 'delta', fields: JsonObject): JsonObject {
    const data = { symbol, ...fields, timestamp: this.stage.stamps.next() };
    return { topic: `${channel}.${symbol}`, type, createdTime: this.stage.stamps.next(), data };
  }
}
