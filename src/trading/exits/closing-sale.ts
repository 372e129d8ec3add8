import type { BrokerSession } from '../../account/broker-session';
import type { Clock } from '../../model/clock';
import { big, decimal, sum, type Big, type Decimal } from '../../model/decimal';
import { toTickwireError } from '../../model/errors';
import { stepOf, type Instrument } from '../../model/instrument';
import type { Order, Side, TimeInForce } from '../../model/payloads';
import type { OrderAnswer } from '../answers';
import type { Cancels } from '../execution/cancel';
import type { Exposure, Holding } from '../execution/exposure';
import type { OrderLookup } from '../execution/lookup';
import type { Origin, Placing } from '../execution/place';
import type { Journal } from '../journal/journal';
import { deny } from '../request/amounts';
import { exitRequest } from '../request/read';
import { marketPrice, type MarketPrice } from '../request/valuation';
import type { RiskCheck } from '../risk/risk-check';
import { exitSide } from '../trades/trade';
import { exitOrder, exitType, tooSmallToExit } from './exit-order';
import type { ExitOrder } from './facts';
import { onStep } from './levels';

export interface ClosingSaleContext {
  exposure: Exposure;
  lookup: OrderLookup;
  journal: Pick<Journal, 'trouble' | 'requireSynced'>;
  risk: RiskCheck;
  placing: Pick<Placing, 'place'>;
  cancels: Pick<Cancels, 'cancelOrder' | 'want'>;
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
}

/** The orders of a `close`. Whatever would deny them is found out before any exit has made way. */
export class ClosingSale {
  constructor(private readonly context: ClosingSaleContext) {}

  requireOpen(instrument: Instrument, digest: string): void {
    const { symbol, untradable } = instrument;
    if (untradable !== null) deny(`${symbol} cannot be traded: ${untradable}`);
    if (!exitType(instrument)) deny(`${symbol} takes no market or limit orders.`);
    this.context.risk.checkNoCloseInDoubt(symbol, digest);
  }

  /** Resolves with the price that the sale is cut into pieces by. */
  async vet(sale: Sale): Promise<MarketPrice> {
    const { exposure, risk, journal, clock } = this.context;
    const { venue, instrument, side, holding, isPart, origin } = sale;
    if (isPart) risk.checkPartialClose(origin.limits);
    if (journal.trouble) await journal.requireSynced();
    const quantity = onStep(sale.quantity, stepOf(instrument));
    const market = await marketPrice(venue.session, instrument, side, clock);
    const tooSmall =
      market.roughly === null && quantity.gt(0) ? null : tooSmallToExit(instrument, quantity, market.roughly ?? '0');
    if (tooSmall) deny(`${decimal(sale.quantity)} of ${instrument.symbol} is too little to close. ${tooSmall}`);
    this.orderFor(sale, quantity, market);

    const locked = exposure.lockedElsewhere(holding, instrument, side);
    const free = holding.quantity.abs().minus(locked);
    if (free.gte(quantity)) return market;
    const advice = free.gt(0) ? `Cancel them, or close the ${decimal(free)} that is free.` : 'Cancel them first.';
    return deny(
      `${decimal(locked)} of ${instrument.symbol} is tied up in open orders that Tickwire did not place. ${advice}`,
    );
  }

  /** `closes` are the keys of the trades that it closes first. `accompany` is told each order's `ref`. */
  async send(
    sale: Sale,
    market: MarketPrice,
    closes: string[],
    accompany: (ref: string) => void,
  ): Promise<OrderAnswer> {
    const { instrument, side, clientOrderId, digest, origin, isPart } = sale;
    await this.cancelRivals(sale);
    const pieces: Order[] = [];
    for (let rest = onStep(sale.quantity, stepOf(instrument)); rest.gt(0);) {
      const order = this.orderFor(sale, rest, market);
      const id = pieces[0] ? `${pieces[0].clientOrderId}/${pieces.length + 1}` : clientOrderId;
      const request = exitRequest({
        ...order,
        quantity: { amount: order.quantity },
        symbol: instrument.symbol,
        side,
        clientOrderId: id,
      });
      const close = isPart && pieces.length === 0 ? 'part' : 'all';
      const marks = {
        ...origin.marks,
        exit: true,
        close,
        closes,
        exitReason: 'close',
        request: digest,
        expectedPrice: market.roughly ?? undefined,
      } as const;
      try {
        const answer = await this.context.placing.place(request, {
          limits: origin.limits,
          marks,
          accompany: ({ placement }) => accompany(placement.ref),
        });
        pieces.push(answer.order);
      } catch (thrown) {
        const { code, message } = toTickwireError(thrown);
        if (pieces.length === 0 || code === 'unknown') throw thrown;
        return this.answer(pieces, `${decimal(rest)} was not sold. ${message}`);
      }
      rest = rest.minus(order.quantity);
    }
    return this.answer(pieces);
  }

  private orderFor({ instrument, side }: Sale, quantity: Big, { roughly, flaw }: MarketPrice): ExitOrder {
    const venue = { instrument, timesInForce: this.context.timesInForce };
    const order = exitOrder(venue, exitSide(side), quantity, roughly, flaw === null);
    return (
      order ?? deny(`${instrument.symbol} takes no market orders, and there is no fresh price for a limit. ${flaw}`)
    );
  }

  /** If one cannot be cancelled, the sale is cut to what is free. */
  private async cancelRivals({ instrument, side, holding, quantity }: Sale): Promise<void> {
    const { exposure, lookup, cancels } = this.context;
    for (const placement of exposure.rivals(instrument, side, holding.quantity.abs().minus(quantity))) {
      const order = lookup.madeBy(placement);
      if (order) await cancels.cancelOrder(order).catch(() => undefined);
      else cancels.want(placement);
    }
  }

  /** To the flow, the pieces are one order. `shortfall` says why the rest stays. */
  private answer(sent: readonly Order[], shortfall?: string): OrderAnswer {
    const { lookup } = this.context;
    const pieces = sent.map((piece) => {
      const state = piece.id === null ? undefined : lookup.state({ symbol: piece.symbol, id: piece.id });
      return state ? lookup.payload(state) : piece;
    });
    const [first, ...others] = pieces as [Order, ...Order[]];
    if (others.length === 0 && !shortfall) return { order: first, duplicate: false };
    const total = (amount: (piece: Order) => number | Decimal | null): Big =>
      sum(pieces.map((piece) => big(amount(piece) ?? 0)));
    const filled = total((piece) => piece.filled);
    const cost = total((piece) => decimal(big(piece.averagePrice ?? 0).times(piece.filled)));
    const isPriced = filled.gt(0) && pieces.every((piece) => piece.filled === 0 || piece.averagePrice !== null);
    const order: Order = {
      ...first,
      status: shortfall ? 'expired' : (pieces.find(({ status }) => status !== 'filled') ?? first).status,
      quantity: total((piece) => piece.quantity).toNumber(),
      filled: filled.toNumber(),
      netFilled: filled.toNumber(),
      averagePrice: isPriced ? cost.div(filled).prec(15).toNumber() : null,
      reason: shortfall ?? first.reason,
    };
    return { order, duplicate: false };
  }
}
