import type { BrokerSession } from '../../account/broker-session';
import type { Clock } from '../../model/clock';
import { big, decimal, smaller, sum, type Decimal } from '../../model/decimal';
import { stepOf, type Instrument } from '../../model/instrument';
import type { Side } from '../../model/payloads';
import { quoted } from '../../model/typed';
import type { BracketAnswer } from '../answers';
import type { Draft } from '../execution/drafts';
import type { Exposure } from '../execution/exposure';
import type { Origin } from '../execution/place';
import type { UsedIds } from '../execution/used-ids';
import { hasEnded, type BracketState } from '../journal/bracket-record';
import type { Journal } from '../journal/journal';
import { holdingName } from '../journal/trade-record';
import { deny, type ExitLevels } from '../request/amounts';
import { digestOf, sizeText } from '../request/digest';
import { newWireId } from '../request/fit';
import type { HoldingRequest } from '../request/read';
import { shareOf } from '../request/size';
import { checkDoubtfulPrices, marketPrice } from '../request/valuation';
import type { HoldingChecks } from '../trades/holding-checks';
import { ASSUMED_FEE } from '../trades/order-fills';
import { exitSide, present } from '../trades/trade';
import type { TradeLedger } from '../trades/trade-ledger';
import type { BracketBook } from './bracket-book';
import type { Brackets } from './brackets';
import { checkLevels, requireWayOut } from './checks';
import { isBetter, newPortion, onStep, repriced } from './levels';

export interface OpeningContext {
  brackets: Brackets;
  book: BracketBook;
  trades: TradeLedger;
  holdings: HoldingChecks;
  journal: Journal;
  exposure: Exposure;
  usedIds: UsedIds;
  openVenue(): Promise<BrokerSession>;
  clock: Clock;
  idMs: number;
  fallbackStep: Decimal | null;
}

type Terms = Pick<BracketState, 'id' | 'trade' | 'side' | 'request' | 'by'>;

/** Begins brackets: with an entry order, or on a holding that exists. What cannot work is denied first. */
export class Opening {
  constructor(private readonly context: OpeningContext) {}

  /** Makes an order the entry of a bracket, which reaches the disk with it. */
  around(levels: ExitLevels, origin: Origin): Origin {
    return {
      ...origin,
      marks: { ...origin.marks, hasExits: true },
      vet: (draft) => this.vetEntry(this.bracketOf(levels, draft), draft),
      accompany: (draft) => this.context.brackets.begin(this.bracketOf(levels, draft)),
    };
  }

  async protect(request: HoldingRequest, { limits, marks }: Origin): Promise<BracketAnswer> {
    const { brackets, book, trades, holdings, journal, exposure, clock } = this.context;
    const venue = await this.context.openVenue();
    const instrument = await venue.session.resolve(request.symbol);
    const { symbol, multiplier, currency } = instrument;
    const check = holdings.on(holdingName(instrument));
    const digest = digestOf(['protect', symbol, sizeText(request.quantity), request.exits]);
    await limits.checkSymbol(instrument, venue.session);
    const side: Side = exposure.known(instrument).quantity.lt(0) ? 'sell' : 'buy';
    const market = await marketPrice(venue.session, instrument, exitSide(side), clock);
    const holding = await exposure.read(venue, instrument);
    await check.catchUp(venue, instrument);
    await check.idle();

    const first = this.firstUse(request.clientOrderId, digest);
    if (first) return { bracket: book.payload(first), duplicate: true };
    const price = market.roughly ?? deny(`There is no price of ${symbol} to check the exits against. ${market.flaw}`);
    checkDoubtfulPrices(request.doubtfulPrices, price);
    const entryPrice = check.sums.listed.averagePrice ?? price;
    const key = newWireId();
    const terms = { id: request.clientOrderId || key, trade: key, side, request: digest, by: marks?.by };
    const blank = this.blank(instrument, terms, request.exits, entryPrice);
    const bracket = repriced({ ...blank, phase: 'active' }, { entryPrice, peak: request.exits.trailingStop && price });

    const held = exposure.held(holding, exitSide(side));
    if (held.eq(0)) deny(`The account holds no ${symbol} to protect.`);
    const guarded = sum(trades.withExitsOn(holdingName(instrument)).map(present));
    const unclaimed = exposure.freeForExit(holding, instrument, exitSide(side));
    const free = onStep(smaller(unclaimed, held.minus(guarded)), bracket.step);
    const taken = 'taken by orders that an exit would not cancel';
    if (free.eq(0)) deny(`All of ${symbol} has exits already, or is ${taken}. Amend or cancel those.`);
    const { amount, share = '100' } = request.quantity ?? {};
    if (amount !== undefined && free.lt(amount))
      deny(
        `Only ${decimal(free)} of ${symbol} can be protected, not ${amount}. The rest has exits, is ${taken}, or is not held.`,
      );
    const quantity = smaller(onStep(amount === undefined ? shareOf(held, share) : big(amount), bracket.step), free);
    checkLevels(bracket, price);
    requireWayOut(bracket, quantity, price, { venue, instrument, market });

    journal.requireSound();
    check.startFrom();
    const { id, permanentId, base, step } = bracket;
    const traded = { symbol, permanentId, base, step, multiplier, currency: currency ?? undefined };
    // The trade comes first: a crash between the two leaves one with no exits, as it was before.
    trades.takeOver({ key, id, side, ...traded, entryTime: bracket.createdAt, quantity, price: entryPrice });
    const loop = brackets.begin(bracket);
    loop?.awaitNextQuote();
    await loop?.change(bracket);
    await journal.synced();
    return { bracket: book.payload(book.get(id) ?? bracket), duplicate: false };
  }

  private firstUse(id: string, digest: string): BracketState | undefined {
    const { book, usedIds, journal, idMs } = this.context;
    const bracket = book.get(id);
    const isTaken = bracket && (!hasEnded(bracket) || journal.now() - bracket.createdAt < idMs);
    if (isTaken && bracket.request === digest) return bracket;
    if (isTaken || usedIds.holderOf(id)) deny(`clientOrderId ${quoted(id)} was used for other terms. Use a new id.`);
    return undefined;
  }

  private blank(instrument: Instrument, terms: Terms, levels: ExitLevels, price: Decimal): BracketState {
    const { journal, fallbackStep } = this.context;
    const time = journal.now();
    const tick = instrument.tickAt(price, 'stopPrice') ?? undefined;
    return {
      ...terms,
      symbol: instrument.symbol,
      permanentId: instrument.permanentId,
      base: instrument.base ?? undefined,
      step: stepOf(instrument) ?? fallbackStep ?? undefined,
      tick,
      expectedPrice: price,
      portions: [newPortion({ side: terms.side, tick }, levels)],
      legCount: 0,
      phase: 'waiting',
      status: 'waiting',
      createdAt: time,
      time,
    };
  }

  private bracketOf(levels: ExitLevels, { terms, placement, market }: Draft): BracketState {
    const { instrument, side, type } = terms;
    const { clientOrderId: id, ref, request, by } = placement;
    const now = market?.roughly ?? null;
    const tradesAtOnce = type === 'limit' && now !== null && terms.price !== null && isBetter(side, terms.price, now);
    const price = tradesAtOnce ? now : (terms.stopPrice ?? terms.price ?? now);
    if (price === null) deny(`There is no price of ${instrument.symbol} to check the exits against. ${market?.flaw}`);
    return { ...this.blank(instrument, { id, trade: ref, side, request, by }, levels, price), entryRef: ref };
  }

  private vetEntry(waiting: BracketState, draft: Draft): void {
    const { exposure, trades } = this.context;
    const { instrument, terms, venue } = draft;
    const { side, symbol, expectedPrice: price } = waiting;
    if (side === 'sell' && instrument.base !== null) {
      deny(`A sale of ${symbol} leaves nothing to exit from. To put exits on what you hold, use the action protect.`);
    }
    if (venue.broker.attachedLegs?.(terms).length)
      deny('Give exits either as stopLoss and takeProfit or in native, not both.');
    // A position's list can lag behind the fill that opened it.
    const opposite = [...trades.recorded.openOn(holdingName(instrument), exitSide(side))];
    const meetsBracket = opposite.some((trade) => trades.hasExits(trade.key) && present(trade).gt(0));
    if (meetsBracket || exposure.held(exposure.known(instrument), side).gt(0)) {
      deny(
        `This ${side} would reduce the position in ${symbol}, so its exits would open one. Close that position first.`,
      );
    }
    const bracket = repriced(waiting, { entryPrice: price });
    const prices = checkLevels(bracket, price);
    const { roughly, opposite: exitPrice } = draft.market ?? {};
    if (roughly === price && exitPrice && prices.stop && !isBetter(side, exitPrice, prices.stop.price)) {
      const hint = 'For a percentage, write it like 5%.';
      deny(`The stop at ${prices.stop.price} is within the spread, so it would fire at once, at ${exitPrice}. ${hint}`);
    }
    if (prices.trailAfter !== null && !isBetter(side, prices.trailAfter, price)) {
      deny(
        `trailAfter ${prices.trailAfter} is not beyond the price of ${price}. Leave it out to trail from the start.`,
      );
    }
    const bought = big(terms.quantity ?? big(terms.value ?? 0).div(big(price).times(instrument.multiplier)));
    const net = instrument.base === null ? bought : onStep(bought, bracket.step).times(big(1).minus(ASSUMED_FEE));
    requireWayOut(bracket, net, price, draft);
  }
}
