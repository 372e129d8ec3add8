import type { BrokerSession } from '../../account/broker-session';
import type { Account } from '../../account/account';
import type { Clock } from '../../model/clock';
import { big, decimal, smaller, type Decimal } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import type { Side } from '../../model/payloads';
import { quoted } from '../../model/typed';
import type { BracketAnswer } from '../answers';
import type { Draft } from '../execution/drafts';
import type { Exposure } from '../execution/exposure';
import type { Origin } from '../execution/place';
import type { UsedIds } from '../execution/used-ids';
import { hasEnded, type BracketState } from '../journal/bracket-record';
import type { Journal } from '../journal/journal';
import { deny, type ExitLevels } from '../request/amounts';
import { digestOf, sizeText } from '../request/digest';
import { newWireId } from '../request/fit';
import type { HoldingRequest } from '../request/read';
import { shareOf } from '../request/size';
import { checkDoubtfulPrices, marketPrice } from '../request/valuation';
import type { BracketBook } from './bracket-book';
import { checkExitSize, checkLevels, onStep } from './checks';
import type { ExitEngine } from './engine';
import { exitSide, isBetter } from './levels';
import { ASSUMED_FEE } from './progress';
import { requireSight } from './sight';

export interface OpeningContext {
  engine: ExitEngine;
  book: BracketBook;
  journal: Journal;
  account: Pick<Account, 'positions'>;
  exposure: Exposure;
  usedIds: UsedIds;
  openVenue(): Promise<BrokerSession>;
  clock: Clock;
  idMs: number;
  fallbackStep: Decimal | null;
}

/** Begins brackets: with an entry order, or on a holding that exists. What cannot work is denied first. */
export class Opening {
  constructor(private readonly context: OpeningContext) {}

  /** Makes an order the entry of a bracket, which reaches the disk with it. */
  around(levels: ExitLevels, origin: Origin): Origin {
    return {
      ...origin,
      vet: (draft) => this.vetEntry(this.bracketOf(levels, draft), draft),
      accompany: (draft) => this.context.engine.begin(this.bracketOf(levels, draft)),
    };
  }

  async protect(request: HoldingRequest, { limits, marks }: Origin): Promise<BracketAnswer> {
    const { engine, book, journal, exposure, account, clock } = this.context;
    const venue = await this.context.openVenue();
    const instrument = await venue.session.resolve(request.symbol);
    const { symbol, multiplier } = instrument;
    const digest = digestOf(['protect', symbol, sizeText(request.quantity), request.exits]);
    await limits.checkSymbol(instrument, venue.session);
    const side: Side = exposure.known(instrument).quantity.lt(0) ? 'sell' : 'buy';
    const market = await marketPrice(venue.session, instrument, exitSide(side), clock);
    const holding = await exposure.read(venue, instrument);

    const first = this.firstUse(request.clientOrderId, digest);
    if (first) return { bracket: book.payload(first), duplicate: true };
    const price = market.roughly ?? deny(`There is no price of ${symbol} to check the exits against. ${market.flaw}`);
    checkDoubtfulPrices(request.doubtfulPrices, price);
    const entryPrice = account.positions.get(symbol)?.averagePrice ?? price;
    const terms = {
      id: request.clientOrderId || newWireId(),
      side,
      levels: request.exits,
      request: digest,
      by: marks?.by,
    };
    const blank = { ...this.blank(instrument, terms, entryPrice), peak: request.exits.trailingStop && price };

    const { held, free: unclaimed } = exposure.reducible(holding, symbol, exitSide(side));
    if (held.eq(0)) deny(`The account holds no ${symbol} to protect.`);
    const unbracketed = engine.backing.unbracketed(blank, holding);
    const free = onStep(smaller(unclaimed, unbracketed), blank.step);
    if (free.eq(0)) deny(`All of ${symbol} has exits already, or is taken by open orders. Amend or cancel those.`);
    const { amount, share = '100' } = request.quantity ?? {};
    if (amount !== undefined && free.lt(amount))
      deny(`Only ${decimal(free)} of ${symbol} is held with no exits or open orders, not ${amount}.`);
    const asked = onStep(amount === undefined ? shareOf(held, share) : big(amount), blank.step);
    const quantity = decimal(smaller(asked, free));
    const prices = checkLevels(blank, entryPrice, price);
    checkExitSize(instrument, big(quantity), prices, price);
    requireSight(blank, prices, { venue, instrument, market }, quantity);

    journal.requireSound();
    const cost = decimal(big(quantity).times(entryPrice).times(multiplier));
    const keeper = engine.begin({ ...blank, entered: { quantity, filled: quantity, cost, fees: '0' } });
    await keeper?.change({});
    await journal.synced();
    return { bracket: book.payload(book.get(blank.id) ?? blank), duplicate: false };
  }

  private firstUse(id: string, digest: string): BracketState | undefined {
    const { book, usedIds } = this.context;
    const bracket = book.get(id);
    const isTaken =
      bracket && (!hasEnded(bracket) || this.context.journal.now() - bracket.createdAt < this.context.idMs);
    if (isTaken && bracket.request === digest) return bracket;
    if (isTaken || usedIds.holderOf(id)) deny(`clientOrderId ${quoted(id)} was used for other terms. Use a new id.`);
    return undefined;
  }

  private blank(
    instrument: Instrument,
    terms: Pick<BracketState, 'id' | 'side' | 'levels' | 'request' | 'by'>,
    price: Decimal,
  ): BracketState {
    const { journal, fallbackStep } = this.context;
    const time = journal.now();
    return {
      ...terms,
      symbol: instrument.symbol,
      base: instrument.base ?? undefined,
      currency: instrument.currency ?? undefined,
      multiplier: instrument.multiplier,
      step: instrument.rules('market').stepSize ?? instrument.rules('limit').stepSize ?? fallbackStep ?? undefined,
      tick: instrument.tickAt(price, 'stopPrice') ?? undefined,
      expectedPrice: price,
      legs: [],
      legCount: 0,
      status: 'waiting',
      createdAt: time,
      time,
    };
  }

  private bracketOf(levels: ExitLevels, { terms, placement, market }: Draft): BracketState {
    const { instrument, side, type } = terms;
    const { clientOrderId: id, ref: entryRef, request, by } = placement;
    const now = market?.roughly ?? null;
    const tradesAtOnce = type === 'limit' && now !== null && terms.price !== null && isBetter(side, terms.price, now);
    const price = tradesAtOnce ? now : (terms.stopPrice ?? terms.price ?? now);
    if (price === null) deny(`There is no price of ${instrument.symbol} to check the exits against. ${market?.flaw}`);
    return { ...this.blank(instrument, { id, side, levels, request, by }, price), entryRef };
  }

  private vetEntry(bracket: BracketState, draft: Draft): void {
    const { instrument, terms, venue } = draft;
    const { side, symbol, expectedPrice: price } = bracket;
    if (side === 'sell' && instrument.base !== null) {
      deny(`A sale of ${symbol} leaves nothing to exit from. To put exits on what you hold, use the action protect.`);
    }
    if (venue.broker.attachedLegs?.(terms).length)
      deny('Give exits either as stopLoss and takeProfit or in native, not both.');
    if (this.context.exposure.reducible(this.context.exposure.known(instrument), symbol, side).held.gt(0)) {
      deny(
        `This ${side} would reduce the position in ${symbol}, so its exits would open one. Close that position first.`,
      );
    }
    const prices = checkLevels(bracket, price, price);
    const { roughly, opposite } = draft.market ?? {};
    if (roughly === price && opposite && prices.stop && !isBetter(side, opposite, prices.stop.price)) {
      const hint = 'For a percentage, write it like 5%.';
      deny(`The stop at ${prices.stop.price} is within the spread, so it would fire at once, at ${opposite}. ${hint}`);
    }
    if (prices.trailAfter !== null && !isBetter(side, prices.trailAfter, price)) {
      deny(
        `trailAfter ${prices.trailAfter} is not beyond the price of ${price}. Leave it out to trail from the start.`,
      );
    }
    const bought = big(
      terms.quantity ??
        big(terms.value ?? 0)
          .div(price)
          .div(instrument.multiplier),
    );
    const net = instrument.base === null ? bought : onStep(bought, bracket.step).times(big(1).minus(ASSUMED_FEE));
    checkExitSize(instrument, net, prices, price);
    requireSight(bracket, prices, draft, decimal(onStep(net, bracket.step)));
  }
}
