import { decimal } from '../../model/decimal';
import { stepOf, type Instrument } from '../../model/instrument';
import type { Order } from '../../model/payloads';
import type { OrderAnswer } from '../answers';
import type { Cancels } from '../execution/cancel';
import type { Exposure } from '../execution/exposure';
import type { Repeat, UsedIds } from '../execution/used-ids';
import type { Journal } from '../journal/journal';
import { deny } from '../request/amounts';
import { needsLimit, priceInBand } from '../request/marketable';
import { marketPrice, type MarketPrice } from '../request/valuation';
import type { RiskCheck } from '../risk/risk-check';
import { asOneOrder, ClosingOrders, pieceId, type ClosingOrdersContext, type Sale } from './closing-orders';
import { exitType, tooSmallToExit } from './exit-order';
import { onStep } from './levels';

export interface ClosingSaleContext extends ClosingOrdersContext {
  exposure: Exposure;
  usedIds: UsedIds;
  journal: Pick<Journal, 'trouble' | 'requireSynced'>;
  risk: RiskCheck;
  cancels: Pick<Cancels, 'cancelOrder' | 'want'>;
}

/** The sale of a `close`. Whatever would deny it is found out before any exit has made way. */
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
    if (needsLimit(instrument)) priceInBand(instrument, side, market);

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
    await this.cancelRivals(sale);
    return new ClosingOrders(sale, { closes, accompany }, this.context).send(market);
  }

  /** The answer to a `close` whose `clientOrderId` is taken, with all of its pieces. */
  repeated(repeat: Repeat): OrderAnswer | undefined {
    const pieces: Order[] = [];
    for (;;) {
      const clientOrderId = pieceId(repeat.clientOrderId, pieces.length);
      const isPiece = pieces.length === 0 || this.context.usedIds.holderOf(clientOrderId)?.request === repeat.digest;
      const answer = isPiece ? this.context.usedIds.answer({ ...repeat, clientOrderId }) : undefined;
      if (!answer) return pieces.length > 0 ? { order: asOneOrder(pieces), duplicate: true } : undefined;
      pieces.push(answer.order);
    }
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
}
