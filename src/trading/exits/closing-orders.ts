import type { BrokerSession } from '../../account/broker-session';
import { hasEndedShort, type OrderState } from '../../account/order-state';
import type { Waiters } from '../../account/waiters';
import type { Clock } from '../../model/clock';
import { big, decimal, larger, sum, type Big, type Decimal } from '../../model/decimal';
import { messageOf, toTickwireError } from '../../model/errors';
import { stepOf, type Instrument } from '../../model/instrument';
import { isFinal, type Order, type Side, type TimeInForce } from '../../model/payloads';
import type { OrderAnswer } from '../answers';
import type { Holding } from '../execution/exposure';
import type { OrderLookup } from '../execution/lookup';
import type { Origin, Placing } from '../execution/place';
import {
  BETWEEN_TRIES_MS,
  ENDS_WITHIN_MS,
  fleetingTime,
  marketableLimit,
  MOST_TRIES,
  needsLimit,
  priceInBand,
  unfilledWords,
} from '../request/marketable';
import { exitRequest } from '../request/read';
import { marketPrice, type MarketPrice } from '../request/valuation';
import { firstPiece } from './exit-order';
import { onStep } from './levels';

/** A try that sells something is not counted, up to about this many orders. */
const MOST_ORDERS = 20;

export interface ClosingOrdersContext {
  lookup: OrderLookup;
  placing: Pick<Placing, 'place'>;
  account: { changes: Waiters };
  timesInForce: readonly TimeInForce[];
  clock: Clock;
}

/** What one `close` is to sell, or to buy back. */
export interface Sale {
  venue: BrokerSession;
  instrument: Instrument;
  side: Side;
  quantity: Big;
  holding: Holding;
  /** Something stays of the holding, or of the trade that is named. */
  isPart: boolean;
  clientOrderId: string;
  digest: string;
  origin: Origin;
  /** What the position was opened at, for where there is no quote to cut it into pieces by. */
  averagePrice: Decimal | null;
}

export function pieceId(clientOrderId: string, index: number): string {
  return index === 0 ? clientOrderId : `${clientOrderId}/${index + 1}`;
}

/** To the flow, the pieces are one order. What one has left unfilled is in the quantity of the next. */
export function asOneOrder(pieces: readonly Order[]): Order {
  const [first, ...others] = pieces as [Order, ...Order[]];
  const last = others.at(-1);
  if (!last) return first;
  const isTakenUp = (piece: Order): boolean => piece !== last && hasEndedShort(piece);
  const total = (amount: (piece: Order) => number | Decimal | null): Big =>
    sum(pieces.map((piece) => big(amount(piece) ?? 0)));
  const filled = total((piece) => piece.filled);
  const cost = total((piece) => decimal(big(piece.averagePrice ?? 0).times(piece.filled)));
  const isPriced = filled.gt(0) && pieces.every((piece) => piece.filled === 0 || piece.averagePrice !== null);
  const { status, reason } = pieces.find((piece) => piece.status !== 'filled' && !isTakenUp(piece)) ?? last;
  return {
    ...first,
    status,
    reason,
    quantity: total((piece) => (isTakenUp(piece) ? piece.filled : piece.quantity)).toNumber(),
    filled: filled.toNumber(),
    netFilled: filled.toNumber(),
    averagePrice: isPriced ? cost.div(filled).prec(15).toNumber() : null,
  };
}

/** The orders of one `close`: pieces that the venue takes, and further tries for what they leave unfilled. */
export class ClosingOrders {
  private readonly pieces: Order[] = [];
  private readonly whole: Big;
  private rest: Big;
  private refusals = 0;
  private expectedPrice: Decimal | undefined;

  /** `closes` are the keys of the trades that it closes first. `accompany` is told each order's `ref`. */
  constructor(
    private readonly sale: Sale,
    private readonly trades: { closes: string[]; accompany: (ref: string) => void },
    private readonly context: ClosingOrdersContext,
  ) {
    this.whole = this.rest = onStep(sale.quantity, stepOf(sale.instrument));
  }

  /** It fails only if no order was made, or one is in doubt. */
  async send(market: MarketPrice): Promise<OrderAnswer> {
    const { lookup } = this.context;
    const cause = await this.tryUntilSold(market).catch((thrown: unknown) => {
      const { code, message } = toTickwireError(thrown);
      if (this.pieces.length === 0 || code === 'unknown') throw thrown;
      return message;
    });
    const order = asOneOrder(
      this.pieces.map((piece) => {
        const state = lookup.state({ symbol: piece.symbol, id: piece.id ?? '' });
        return state ? lookup.payload(state) : piece;
      }),
    );
    if (cause === undefined) return { order, duplicate: false };
    const reason = `${decimal(this.rest)} was not sold. ${cause}`;
    return { order: { ...order, status: 'expired', quantity: this.whole.toNumber(), reason }, duplicate: false };
  }

  /** Resolves with why the rest stays, if it does. */
  private async tryUntilSold(first: MarketPrice): Promise<string | undefined> {
    const { venue, instrument, side } = this.sale;
    const { account, clock } = this.context;
    await this.sendPieces(first.roughly, first.roughly);
    const from = first.roughly ?? this.pieces[0]?.averagePrice?.toString();
    let cause: string | undefined;
    for (let tries = 1; this.rest.gt(0) && from !== undefined && tries < MOST_TRIES; tries++) {
      await account.changes.until(() => false, BETWEEN_TRIES_MS);
      if (account.changes.closed) break;
      const market = await marketPrice(venue.session, instrument, side, clock);
      try {
        priceInBand(instrument, side, market, from);
      } catch (error) {
        cause = messageOf(error);
        continue;
      }
      cause = undefined;
      const before = this.rest;
      await this.sendPieces(market.price, from);
      if (this.rest.lt(before) && this.pieces.length + MOST_TRIES <= MOST_ORDERS) tries--;
    }
    return this.rest.gt(0) ? unfilledWords(from ?? 'the price', cause) : undefined;
  }

  /** Until all has gone out, or a piece has ended short. The band is around `from`. */
  private async sendPieces(price: Decimal | null, from: Decimal | null): Promise<void> {
    const { instrument, side, averagePrice } = this.sale;
    const nextPiece = (): Big => firstPiece(instrument, this.rest, price ?? averagePrice, this.refusals);
    const limit = needsLimit(instrument) && price ? marketableLimit(instrument, side, price, from ?? price) : null;
    this.expectedPrice = price ?? undefined;
    while (this.rest.gt(0)) {
      const quantity = nextPiece();
      try {
        const { order, leftOut } = await this.place(quantity, limit);
        const piece = await this.untilEnded(order, limit);
        this.rest = this.rest.minus(hasEndedShort(piece) ? piece.filled : quantity.minus(leftOut));
        if (hasEndedShort(piece)) return;
      } catch (error) {
        this.refusals++;
        if (toTickwireError(error).code !== 'rejected' || nextPiece().gte(quantity)) throw error;
      }
    }
  }

  /** `leftOut` is what the broker has cut off, as where an order can close only one position. */
  private async place(quantity: Big, price: Decimal | null): Promise<{ order: Order; leftOut: Big }> {
    const { instrument, side, clientOrderId, digest, origin, isPart } = this.sale;
    const { closes, accompany } = this.trades;
    const { pieces } = this;
    const request = exitRequest({
      symbol: instrument.symbol,
      side,
      quantity: { amount: decimal(quantity) },
      price,
      timeInForce: price === null ? null : fleetingTime(this.context.timesInForce),
      clientOrderId: pieceId(pieces[0]?.clientOrderId ?? clientOrderId, pieces.length),
    });
    const close = isPart && pieces.length === 0 ? 'part' : 'all';
    let asked = quantity;
    const { order } = await this.context.placing.place(request, {
      limits: origin.limits,
      marks: {
        ...origin.marks,
        exit: true,
        close,
        closes,
        exitReason: 'close',
        request: digest,
        expectedPrice: this.expectedPrice,
      },
      accompany: ({ placement }) => {
        asked = big(placement.quantity ?? asked);
        accompany(placement.ref);
      },
    });
    pieces.push(order);
    const placed = this.context.lookup.state({ symbol: order.symbol, id: order.id ?? '' })?.quantity;
    return { order, leftOut: placed && big(placed).gt(0) ? larger(asked.minus(placed), big(0)) : big(0) };
  }

  /** Only an order that may fall short is waited for: any other may be waiting for its market to open. */
  private async untilEnded(piece: Order, limit: Decimal | null): Promise<Pick<OrderState, 'status' | 'filled'>> {
    const { lookup, account } = this.context;
    const state = (): OrderState | undefined => lookup.state({ symbol: piece.symbol, id: piece.id ?? '' });
    const hasEnded = (): boolean => isFinal(state()?.status ?? 'unknown') && !state()?.fillsInDoubt;
    if (limit !== null || this.sale.venue.broker.cutsMarketOrdersShort)
      await account.changes.until(hasEnded, ENDS_WITHIN_MS);
    return (hasEnded() ? state() : undefined) ?? { status: 'open', filled: '0' };
  }
}
