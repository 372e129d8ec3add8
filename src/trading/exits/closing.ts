import { rechecked, type BrokerSession } from '../../account/broker-session';
import type { OrderState } from '../../account/order-state';
import type { Release } from '../../model/clock';
import { big, smaller, sum, type Big } from '../../model/decimal';
import { stepOf, type Instrument } from '../../model/instrument';
import type { Side } from '../../model/payloads';
import { quoted } from '../../model/typed';
import type { OrderAnswer } from '../answers';
import { total, type Claim } from '../execution/claims';
import type { Exposure, Holding } from '../execution/exposure';
import { KeyedQueue } from '../execution/keyed-queue';
import type { OrderLookup } from '../execution/lookup';
import type { Origin } from '../execution/place';
import { legsOf, type BracketState } from '../journal/bracket-record';
import type { Placement } from '../journal/placement';
import { holdingName, type TradeState } from '../journal/trade-record';
import { deny } from '../request/amounts';
import { digestOf, sizeText } from '../request/digest';
import type { HoldingRequest } from '../request/read';
import { shareOf } from '../request/size';
import type { HoldingChecks } from '../trades/holding-checks';
import { describeOpen, tradesOn } from '../trades/named-trade';
import { exitSide, present } from '../trades/trade';
import type { TradeLedger } from '../trades/trade-ledger';
import type { BracketBook } from './bracket-book';
import type { Brackets } from './brackets';
import type { Sale } from './closing-orders';
import type { ClosingSale } from './closing-sale';
import type { ExitLoop } from './exit-loop';
import { mayTrade, unfilled } from './legs';
import { onStep } from './levels';

export interface ClosingContext {
  brackets: Brackets;
  book: BracketBook;
  trades: TradeLedger;
  holdings: HoldingChecks;
  exposure: Exposure;
  lookup: OrderLookup;
  sales: ClosingSale;
  openVenue(): Promise<BrokerSession>;
}

const openOf = (loops: readonly ExitLoop[]): Big => sum(loops.map(({ situation }) => situation.open));

/** The action `close`: the exits make way, and the holding leaves at market. If that fails, the exits come back. */
export class Closing {
  private readonly bySymbol = new KeyedQueue();

  constructor(private readonly context: ClosingContext) {}

  async close(request: HoldingRequest, origin: Origin): Promise<OrderAnswer> {
    const venue = await this.context.openVenue();
    const instrument = await venue.session.resolve(request.symbol);
    return this.bySymbol.run(instrument.symbol, () => this.closeInTurn(request, origin, venue, instrument));
  }

  private async closeInTurn(
    request: HoldingRequest,
    origin: Origin,
    venue: BrokerSession,
    instrument: Instrument,
  ): Promise<OrderAnswer> {
    const { exposure, holdings, lookup, sales } = this.context;
    const { symbol } = instrument;
    const { clientOrderId, id, quantity } = request;
    const digest = digestOf(['close', sizeText(quantity), id]);
    const first = sales.repeated({ clientOrderId, symbol, digest });
    if (first) return first;

    const { loops, key } = this.named(request, instrument);
    // What Tickwire has bought can always leave. Only the rest of the account is guarded by allowedSymbols.
    const isAllowed = await origin.limits.allowsSymbol(instrument, venue.session);
    if (!isAllowed && loops.length + this.tradesOn(instrument).length === 0)
      await origin.limits.checkSymbol(instrument, venue.session);
    const isAll = quantity === null || quantity.share === '100';
    const hasRestingExits = loops.some(({ state }) => legsOf(state).length > 0);
    sales.requireOpen(hasRestingExits ? await rechecked(venue, instrument) : instrument, digest);

    // An entry that went on filling would open the position again.
    const entries = isAll ? await Promise.all(loops.map((loop) => cancelEntry(loop))) : [];
    const holding = await exposure.read(venue, instrument);
    await holdings.on(holdingName(instrument)).idle();
    const side: Side = holding.quantity.lt(0) ? 'buy' : 'sell';
    const whole = this.closable(instrument, holding, key, isAllowed);
    const cancelled = entries.find((entry) => entry !== undefined);
    if (whole.eq(0) && cancelled) {
      // Just after a sale elsewhere exits may still rest, and could open a position that the flow takes for closed.
      for (const loop of loops.filter(({ situation }) => situation.allLegs.some(mayTrade))) (await loop.pause(venue))();
      return { order: lookup.payload(cancelled), duplicate: false };
    }
    if (holding.quantity.eq(0)) deny(`The account holds no ${symbol} to close.`);
    if (whole.eq(0))
      deny(
        `What ${id === '' ? 'Tickwire bought' : `the trade ${id} held`} has left the account, so nothing is closed.`,
      );

    const unsold = whole.minus(this.beingClosed(instrument, side, key));
    if (unsold.lte(0)) deny(`Nothing of ${symbol} is left to close. An earlier close is selling all of it.`);

    const asked = smaller(big(quantity?.amount ?? shareOf(whole, quantity?.share ?? '100')), unsold);
    const isPart = onStep(asked, stepOf(instrument)).lt(onStep(unsold, stepOf(instrument)));
    const { averagePrice } = holdings.on(holdingName(instrument)).sums.listed;
    const sale: Sale = {
      venue,
      instrument,
      side,
      quantity: asked,
      holding,
      averagePrice,
      isPart,
      clientOrderId,
      digest,
      origin,
    };
    const price = await sales.vet(sale);
    // Earlier closes take from the first brackets too.
    const affected = firstCovering(loops, asked.plus(whole).minus(unsold));
    const displaced = key === undefined ? this.displaced(instrument, holding.quantity.abs().minus(asked)) : [];
    // Their exits may not have shrunk yet after a sale elsewhere, and would claim this one's part.
    const overreaching = this.loopsOn(instrument).filter(
      (loop) => !affected.includes(loop) && (restsTooMuch(loop) || (key === undefined && isAll)),
    );

    const resumes: Release[] = [];
    try {
      const openBefore = openOf(affected);
      // Together, so that a venue can take many cancels in one call.
      const pausing = [...affected, ...displaced, ...overreaching].map(async (loop) =>
        resumes.push(await loop.pause(venue)),
      );
      await Promise.all(pausing).finally(() => Promise.allSettled(pausing));
      // An exit may have filled as it was withdrawn.
      const exitedMeanwhile = openBefore.minus(openOf(affected));
      const left = exitedMeanwhile.gt(0) ? asked.minus(exitedMeanwhile) : asked;
      if (left.lte(0))
        deny(`There is nothing of ${symbol} left to close: its exit has just filled, or its entry has not.`);
      const closes = key === undefined ? affected.map(({ state }) => state.trade) : [key];
      return await sales.send({ ...sale, quantity: left }, price, closes, (ref) => {
        for (const loop of affected) loop.orders.add(0, { ref, role: 'market', reason: 'close' });
      });
    } finally {
      for (const resume of resumes) resume();
    }
  }

  private tradesOn(instrument: Instrument): TradeState[] {
    return tradesOn(this.context.trades, instrument);
  }

  private loopsOn({ symbol }: Instrument): ExitLoop[] {
    return this.context.brackets.live.filter(({ state }) => state.symbol === symbol);
  }

  /** The brackets that the request is about, and the key of the one trade that it names. */
  private named({ id }: HoldingRequest, instrument: Instrument): { loops: ExitLoop[]; key?: string } {
    if (id === '') return { loops: this.loopsOn(instrument) };
    const loop = this.context.brackets.find(id);
    if (loop?.state.symbol === instrument.symbol) return { loops: [loop], key: loop.state.trade };
    const open = this.tradesOn(instrument);
    const trade = open.find((other) => other.id === id);
    if (trade) return { loops: [], key: trade.key };
    const ended = this.context.book.get(id);
    const problem = `${instrument.symbol} has no open bracket or trade with the id ${quoted(id)}.`;
    return deny(`${problem} ${describeOpen(open)}${ended?.symbol === instrument.symbol ? ` ${fateOf(ended)}` : ''}`);
  }

  /** The most that may be sold: of the one trade, or else of the holding. */
  private closable(instrument: Instrument, { quantity }: Holding, key: string | undefined, isAllowed: boolean): Big {
    if (key === undefined && isAllowed) return quantity.abs();
    const isHeld = (trade: TradeState): boolean =>
      trade.key === (key ?? trade.key) && exitSide(trade.side) === (quantity.gt(0) ? 'sell' : 'buy');
    return onStep(
      smaller(sum(this.tradesOn(instrument).filter(isHeld).map(present)), quantity.abs()),
      stepOf(instrument),
    );
  }

  /** What earlier closes have yet to sell, as when their orders wait for the market to open. */
  private beingClosed(instrument: Instrument, side: Side, key: string | undefined): Big {
    const isTaken = ({ symbol, close, outcome }: Placement): boolean =>
      symbol === instrument.symbol && close !== undefined && outcome === 'accepted';
    const claims = this.context.exposure.ownClaims(instrument, side, isTaken);
    return key === undefined ? total(claims) : takenFrom(key, claims, this.tradesOn(instrument));
  }

  /** Brackets that draw on the same asset through another symbol make way only if too little of it stays. */
  private displaced({ symbol, base }: Instrument, staying: Big): ExitLoop[] {
    const others = this.context.brackets.live.filter(({ state }) => state.symbol !== symbol && state.base === base);
    return firstCovering(others, openOf(others).minus(staying));
  }
}

/** What those orders will take of one trade. Each closes the trades that it names, and then the oldest. */
function takenFrom(key: string, claims: readonly Claim[], open: readonly TradeState[]): Big {
  const left = new Map(open.map((trade) => [trade.key, present(trade)]));
  let taken = big(0);
  for (const { placement, quantity } of claims) {
    let rest = quantity;
    for (const other of [...(placement?.closes ?? []), ...left.keys()]) {
      const held = left.get(other) ?? big(0);
      const part = smaller(held, rest);
      left.set(other, held.minus(part));
      rest = rest.minus(part);
      if (other === key) taken = taken.plus(part);
    }
  }
  return taken;
}

/** Of a bracket that has ended, and whose trade is not open. */
function fateOf({ id, status, reason, entryPrice }: BracketState): string {
  const fate = `The bracket ${quoted(id)} is ${status}. ${reason ?? ''}`.trimEnd();
  const keptHolding = status === 'cancelled' && entryPrice !== undefined;
  return keptHolding ? `${fate} What it held has since been sold, or taken over by protect.` : fate;
}

async function cancelEntry(loop: ExitLoop): Promise<OrderState | undefined> {
  const { entryRef } = loop.state;
  if (entryRef === undefined) return undefined;
  await loop.orders.cancel(entryRef);
  return loop.orders.view(entryRef).order;
}

function restsTooMuch({ situation }: ExitLoop): boolean {
  return situation.portions.some(({ legs, quantity }) =>
    legs.some((view) => view.stage === 'live' && unfilled(view).gt(quantity)),
  );
}

function firstCovering(loops: readonly ExitLoop[], quantity: Big): ExitLoop[] {
  let rest = quantity;
  return loops.filter(({ situation: { open } }) => {
    const isNeeded = rest.gt(0) && open.gt(0);
    rest = rest.minus(open);
    return isNeeded;
  });
}
