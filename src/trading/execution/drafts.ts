import type { BrokerSession } from '../../account/broker-session';
import type { OrderTable } from '../../account/order-table';
import type { OrderTerms } from '../../model/broker';
import type { Clock } from '../../model/clock';
import { big, decimal, smaller, type Big, type Decimal } from '../../model/decimal';
import type { VenueDeclaration } from '../../model/declaration';
import type { Instrument } from '../../model/instrument';
import type { Side } from '../../model/payloads';
import { quoted } from '../../model/typed';
import { fits, fitsWithoutTrigger, statedTerms, type Placement } from '../journal/placement';
import { deny } from '../request/amounts';
import { isOnDelayedPrice, sizingPrice } from '../request/delayed';
import { requestDigest } from '../request/digest';
import { checkSize, fitTerms } from '../request/fit';
import {
  BAND_PERCENT,
  fleetingTime,
  goesAsLimit,
  marketableLimit,
  needsLimit,
  priceInBand,
} from '../request/marketable';
import { hasExits, type OrderRequest } from '../request/read';
import { amountsOf, cutToHolding, reduces, type Reducible } from '../request/size';
import { checkDoubtfulPrices, marketPrice, mayTradeHigher, worthOf, type MarketPrice } from '../request/valuation';
import type { Limits } from '../risk/limits';
import { total } from './claims';
import type { Exposure, Holding } from './exposure';

/** Unless the venue sizes the order itself, a share of the cash leaves this much for the fee. */
const SPENDABLE = '0.995';
const MAX_LOOKALIKES = 100;

/** What had to be asked of the venue before an order's terms could be worked out. */
export interface Facts {
  venue: BrokerSession;
  instrument: Instrument;
  market: MarketPrice | null;
  holding: Holding | null;
  cash: Big | null;
  /** For a further try of a market order that goes as limits: the price at its first. */
  bandAround?: Decimal;
}

/** An order that is ready for the risk check. */
export interface Draft extends Facts {
  terms: OrderTerms;
  placement: Placement;
  /** The price that it was valued at, if one was needed, and the most that it is expected to trade. */
  valuedAt: Decimal | null;
  worth: Decimal | null;
  /** May still deny it as it leaves. */
  lastCheck?: () => void;
}

/** The trade that an order names, and what the account still has of it. */
export interface NamedTrade {
  key: string;
  id: string;
  present: Big;
}

export interface DraftsContext {
  declaration: VenueDeclaration;
  clock: Clock;
  now(): number;
  paper: boolean;
  /** The step of a symbol that states none, where any quantity can trade. */
  fallbackStep: Decimal | null;
  exposure: Exposure;
  orders: OrderTable;
  /** Denies an order of that side unless it can reduce an open trade of that id. */
  tradeToReduce(instrument: Instrument, id: string, side: Side): NamedTrade;
}

/** Works a request out into terms that the venue's rules allow, or denies it. */
export class Drafts {
  constructor(private readonly context: DraftsContext) {}

  /** With `thorough`, a market order's value is checked even where no limit asks for it. */
  async gather(
    request: OrderRequest,
    venue: BrokerSession,
    instrument: Instrument,
    limits: Limits,
    thorough = false,
  ): Promise<Facts> {
    const { clock, exposure } = this.context;
    if (!request.isExit) await limits.checkSymbol(instrument, venue.session);
    if (instrument.untradable !== null) deny(`${instrument.symbol} cannot be traded: ${instrument.untradable}`);
    await limits.checkHours(request, instrument, venue.session);
    const sharesCash = request.value?.share !== undefined;
    if (sharesCash && request.side === 'sell' && instrument.base !== null) {
      deny('A share in value is a share of the cash. To sell a share of the holding, put it in quantity.');
    }
    const needsQuote = this.needsQuote(request, instrument, limits) || (thorough && request.type === 'market');
    const market = needsQuote ? await marketPrice(venue.session, instrument, request.side, clock) : null;
    const cash = sharesCash ? await exposure.cash(venue, instrument) : null;
    // An entry must not meet a position that a close has just ended, and that the events still show.
    if (hasExits(request) && instrument.base === null) await exposure.read(venue, instrument);
    // The trade that it names may be one whose fill is still on its way.
    if (request.id && !reduces(request)) await exposure.read(venue, instrument);
    const holding = reduces(request) ? await exposure.read(venue, instrument) : null;
    return { venue, instrument, market, holding, cash };
  }

  /** Synchronous, so that no other order can claim the holding between this and the journal. */
  draft(request: OrderRequest, facts: Facts, limits: Limits, digest?: string): Draft {
    const { declaration, exposure } = this.context;
    const { venue, instrument, market, holding } = facts;
    checkDoubtfulPrices(request.doubtfulPrices, market?.roughly ?? null);
    const valuedAt = this.valuationPrice(request, facts, limits);
    const trade = request.id ? this.context.tradeToReduce(instrument, request.id, request.side) : undefined;
    let terms = this.fit(request, facts, valuedAt, trade);
    checkSize(terms.instrument, terms, terms.price ?? terms.stopPrice ?? valuedAt);
    if (!request.isExit) limits.checkPrice(terms, market);
    if (valuedAt && isOnDelayedPrice(request, market)) terms = limits.onDelayedPrice(terms, request, valuedAt);
    const sent = goesAsLimit(terms, instrument) ? this.asLimit(terms, facts) : terms;
    limits.checkNative(venue.broker.vet(sent));
    if (request.reduceOnly && venue.broker.attachedLegs?.(sent).length) {
      deny('A reduceOnly order cannot bring further orders with it, since they could open a position.');
    }

    const worth = worthOf(terms, valuedAt);
    const placement: Placement = Object.assign(this.placementOf(sent, request.clientOrderId), {
      type: terms.type,
      reduceOnly: request.reduceOnly || undefined,
      closes: trade && [trade.key],
      byShare: request.quantity?.share === undefined ? undefined : true,
      expectedPrice: terms.type === 'market' ? (market?.roughly ?? undefined) : undefined,
      worth: request.reduceOnly ? '0' : (worth ?? undefined),
      request: digest ?? requestDigest(request, declaration.timesInForce[0]),
    });
    const position = instrument.base === null ? holding : null;
    const lastCheck = position ? exposure.watchPosition(position, placement) : undefined;
    return { ...facts, terms: sent, placement, valuedAt, worth, lastCheck };
  }

  /** Whether the account holds all that the order would sell, or is short of all that it would buy. */
  isCoveredByHolding({ instrument, terms: { side, quantity } }: Draft): boolean {
    const { exposure } = this.context;
    return quantity !== null && exposure.held(exposure.known(instrument), side).gte(quantity);
  }

  /** The journal's line for those terms, with nothing added to the day. */
  placementOf(terms: OrderTerms, clientOrderId: string): Placement {
    const placement: Placement = {
      event: 'place',
      time: this.context.now(),
      ref: terms.wireId,
      clientOrderId: clientOrderId || terms.wireId,
      ...statedTerms(terms),
      worth: '0',
      request: '',
    };
    placement.lookalikes = this.lookalikes(placement);
    return placement;
  }

  /** To the flow and to the limits it stays a market order. */
  private asLimit(terms: OrderTerms, { instrument, market, bandAround }: Facts): OrderTerms {
    const { side } = terms;
    const price = marketableLimit(instrument, side, priceInBand(instrument, side, market, bandAround), bandAround);
    const timeInForce = terms.timeInForce === 'fok' ? 'fok' : fleetingTime(this.context.declaration.timesInForce);
    return { ...terms, type: 'limit', price, timeInForce };
  }

  private needsQuote(request: OrderRequest, instrument: Instrument, limits: Limits): boolean {
    const isChecked = request.type === 'limit' && limits.checksPrices && !request.isExit;
    const isPricedHere = request.type === 'market' && (this.context.paper || needsLimit(instrument));
    const hasPricesToJudge = request.doubtfulPrices.length > 0 || hasExits(request);
    return (
      this.convertsValue(request, instrument) ||
      this.needsValuing(request, limits) ||
      isChecked ||
      isPricedHere ||
      hasPricesToJudge
    );
  }

  /** The value of a market order is turned into a quantity here. */
  private convertsValue(request: OrderRequest, instrument: Instrument): boolean {
    const venueCanSize = this.context.declaration.marketValueOrders && !request.reduceOnly && !needsLimit(instrument);
    return request.type === 'market' && request.value !== null && !venueCanSize;
  }

  /** A value limit applies, and the order's own terms do not say the most that it can trade. */
  private needsValuing(request: OrderRequest, limits: Limits): boolean {
    const statesValue = request.type === 'market' && request.value !== null;
    return limits.needValue && !request.reduceOnly && mayTradeHigher(request) && !statesValue;
  }

  private valuationPrice(request: OrderRequest, { market, instrument }: Facts, limits: Limits): Decimal | null {
    if (!market) return null;
    const mustBeValued = this.needsValuing(request, limits);
    const fillsOnPaper = this.context.paper && market.delayedPrice !== undefined;
    if (request.type === 'market' && (mustBeValued || this.convertsValue(request, instrument) || fillsOnPaper))
      return sizingPrice(request, market, instrument);
    if (mustBeValued && market.roughly === null) {
      deny(`There is no quote of ${instrument.symbol}, and this order could trade above its own price. ${market.flaw}`);
    }
    return market.roughly;
  }

  /** Of the trade that the order names, or else of the whole holding. */
  private reducible(request: OrderRequest, { holding, instrument }: Facts, trade?: NamedTrade): Reducible | null {
    const { exposure } = this.context;
    const { side, isExit } = request;
    const whole = holding && exposure.reducible(holding, instrument, side, isExit && instrument.margined);
    if (!whole || !trade) return whole;
    // The trade's own exits shrink by what the order sells.
    const namesIt = ({ closes, exitOf }: Placement): boolean => exitOf === undefined && closes?.[0] === trade.key;
    const offered = total(exposure.ownClaims(instrument, side, namesIt));
    const held = smaller(trade.present, whole.held);
    if (held.lte(0)) deny(`What the trade ${quoted(trade.id)} held has left the account.`);
    if (offered.gte(held)) deny(`Open orders already take all of the trade ${quoted(trade.id)}.`);
    return { ...whole, held, free: smaller(held.minus(offered), whole.free) };
  }

  private fit(request: OrderRequest, facts: Facts, valuedAt: Decimal | null, trade?: NamedTrade): OrderTerms {
    const { fallbackStep } = this.context;
    const { instrument } = facts;
    const holding = this.reducible(request, facts, trade);
    const venueSizes = request.type === 'market' && request.value !== null && !this.convertsValue(request, instrument);
    const amounts = amountsOf(request, holding, venueSizes ? facts.cash : (facts.cash?.times(SPENDABLE) ?? null));
    if (amounts.value && facts.cash && request.side === 'buy' && goesAsLimit(request, instrument)) {
      // The venue sets aside what it would cost at its limit.
      const affordable = facts.cash
        .times(SPENDABLE)
        .times(100)
        .div(100 + BAND_PERCENT);
      amounts.value = decimal(smaller(big(amounts.value), affordable));
    }
    const price = venueSizes ? null : valuedAt;
    if (!holding) return fitTerms(request, amounts, instrument, price, fallbackStep);

    const asked = amounts.isShare
      ? amounts.quantity
      : fitTerms(request, amounts, instrument, price, fallbackStep).quantity;
    const quantity = decimal(cutToHolding(big(asked ?? 0), holding, instrument, request.side));
    return fitTerms(request, { quantity, value: null, isShare: true }, instrument, price, fallbackStep);
  }

  private lookalikes(placement: Placement): string[] | undefined {
    const { orders, declaration, paper } = this.context;
    if (declaration.clientOrderIds || paper) return undefined;
    const alike = orders
      .all()
      .filter(
        ({ state }) => state.ref === undefined && (fits(placement, state) || fitsWithoutTrigger(placement, state)),
      );
    return alike.length > 0 ? alike.slice(-MAX_LOOKALIKES).map(({ state }) => state.id) : undefined;
  }
}
