/** What the plan is given, and what it answers. */
import type { ExitBroker, ExitTerms } from '../../model/broker';
import { big, larger, smaller, sum, type Big, type Decimal } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import type { ExitReason, TimeInForce } from '../../model/payloads';
import type { BracketState, Portion } from '../journal/bracket-record';
import type { TradeState } from '../journal/trade-record';
import type { Unclear } from '../trades/holding-check';
import { present } from '../trades/trade';
import { filled, restingOf, type LegView, type OrderView, type Resting } from './legs';
import { onStep, pricesOf, type Prices } from './levels';

export interface MarketFacts {
  /** The fresh price at which the bracket would leave. Null while there is none that could trade. */
  price: Decimal | null;
  /** The price that tripped the alarm at the stop. It may be back since. */
  dip: Decimal | null;
  /** How long the next quote is still waited for, since the latest may be older than the entry's fill. */
  awaitsQuoteMs: number;
  /** Why exits cannot be watched. A closed market is no such cause: nothing could trade there anyway. */
  blindness: string | null;
}

export interface HoldingFacts {
  unclear: Unclear | undefined;
  /** The account does not show all of its latest fills yet. */
  isBehind: boolean;
  /** It has just been read from the venue. */
  isFresh: boolean;
  /** It has other brackets. */
  isShared: boolean;
  /** When it last shrank by no order of ours. */
  shrankAt: number;
  /** What the account holds on the bracket's side, going by its orders. */
  held: Big;
  /** What other open orders leave of it for a further exit. */
  free: Big;
  /** The orders of other programs have locked some of what its brackets need. */
  isTiedUp: boolean;
  /** Tickwire's own orders that would take some of this bracket's part. */
  rivals: readonly string[];
}

export interface VenueFacts {
  instrument: Instrument;
  exits: Omit<ExitBroker, 'place'> | undefined;
  timesInForce: readonly TimeInForce[];
  /** How long the reports of one change can be apart. */
  reportsApartMs: number;
  /** Whether the symbol can take one more stop, and the rate one more resting exit. */
  hasRoomForStop: boolean;
  hasTurn: boolean;
  /** How long the orders that follow the stops of other brackets will still take up the order rate. */
  stopTurnMs: number;
}

export type Attempt = 'rest' | 'target' | 'exit' | 'entry' | 'rivals';

/** What this run has seen of the bracket. Times are on the `elapsed` clock. */
export interface Memory {
  startedAt: number;
  firstFillAt: number;
  restedAt: number;
  phaseSince: number;
  /** Since when a resting leg has been gone with no doing of ours. */
  legLostSince: number | undefined;
  /** When the venue was last asked what sets its stops off, and since when that has been through the resting stop. */
  stopCheckedAt: number;
  stopOverdueSince: number | undefined;
  /** Quotes may have been missed, in which the venue moved a trail that it does not show. */
  hasGap: boolean;
  /** How often it has refused an order to leave by. */
  exitRefusals: number;
  /** What the venue has refused to hold. */
  refused: ReadonlySet<'target' | 'trail'>;
  retries: Readonly<Record<Attempt, { waitMs: number; failures: number }>>;
}

export interface Facts {
  /** On the `elapsed` clock, and in epoch ms. */
  now: number;
  time: number;
  trade: TradeState | undefined;
  /** Absent once it is over, or where there was none. */
  entry: OrderView | undefined;
  /** By portion. */
  legs: readonly (readonly LegView[])[];
  market: MarketFacts;
  holding: HoldingFacts;
  /** Absent while the account is not current. */
  venue: VenueFacts | undefined;
  /** Why nothing can be journaled, and so nothing sent. */
  journalTrouble: string | undefined;
  memory: Memory;
}

/** `on` also ends the wait: any change of the account, or a free turn in the rate of resting exits. */
export interface Wait {
  do: 'wait';
  ms: number;
  on?: 'change' | 'turn';
}

/** At market, or else with a limit. */
export interface ExitOrder {
  quantity: Decimal;
  price: Decimal | null;
  timeInForce: TimeInForce | null;
}

export type Action =
  /** `notice` is told to the flow. */
  | { do: 'save'; bracket: BracketState; notice?: string }
  | { do: 'finish'; bracket: BracketState }
  | { do: 'vouchForTrade' }
  /** With `ifTradable`, they make way for another order, and stay if the symbol turns out to take none. */
  | { do: 'withdraw'; refs: string[]; ifTradable?: boolean; takesStopTurn?: boolean }
  | { do: 'giveUp'; refs: string[] }
  | { do: 'cancelEntry' }
  | { do: 'cancelRivals'; refs: readonly string[] }
  | { do: 'readHolding' }
  | { do: 'readCandles'; from: number }
  | { do: 'checkStop'; level: Decimal; ref: string }
  | { do: 'rest'; portion: number; terms: ExitTerms; reason: ExitReason }
  /** With `isDue`, a target's price has been reached, so it is to trade and not to rest. */
  | {
      do: 'send';
      portion: number;
      role: 'target' | 'market';
      order: ExitOrder;
      reason: ExitReason;
      isDue?: true;
      expectedPrice?: Decimal;
    };

export type Step = Action | Wait;

/** What one rule says. A wait keeps the later rules from acting, and a reminder only asks for another look. */
export type Verdict = Step | { do: 'remind'; ms: number } | undefined;

export function remind(ms: number): Verdict {
  return { do: 'remind', ms };
}

export function wait(ms: number, on?: Wait['on']): Wait {
  return { do: 'wait', ms, on };
}

export function save(bracket: BracketState, notice?: string): Action {
  return { do: 'save', bracket, notice };
}

/** One portion as it stands. */
export interface PortionView extends Resting {
  index: number;
  portion: Portion;
  legs: readonly LegView[];
  prices: Prices;
  /** What it still has to sell, on the step. */
  quantity: Big;
}

/** What the exits are to sell, on the step. */
export function openQuantity({ step }: Pick<BracketState, 'step'>, trade: TradeState | undefined): Big {
  return trade && !trade.closed ? onStep(present(trade), step) : big(0);
}

/** Each portion has its share of the entry, less what it has sold. A sale by any other order comes off the last. */
export function portionsOf(
  bracket: BracketState,
  { trade, legs: allLegs }: Pick<Facts, 'trade' | 'legs'>,
): PortionView[] {
  let rest = openQuantity(bracket, trade);
  return bracket.portions.map((portion, index) => {
    const legs = allLegs[index] ?? [];
    let quantity = rest;
    if (portion.share !== undefined) {
      const planned = onStep(
        big(trade?.entry.quantity ?? 0)
          .times(portion.share)
          .div(100),
        bracket.step,
      );
      const sold = sum([portion.sold ?? '0', ...legs.map(filled)]);
      quantity = smaller(rest, larger(planned.minus(sold), big(0)));
    }
    rest = rest.minus(quantity);
    return { index, portion, legs, ...restingOf(legs), prices: pricesOf(bracket, portion), quantity };
  });
}

/** What the rules of the plan work with. */
export interface Situation extends Facts {
  bracket: BracketState;
  portions: PortionView[];
  /** Those of all portions. */
  allLegs: LegView[];
  open: Big;
}

export function situationOf(bracket: BracketState, facts: Facts): Situation {
  const portions = portionsOf(bracket, facts);
  const open = openQuantity(bracket, facts.trade);
  return Object.assign({}, facts, { bracket, portions, allLegs: facts.legs.flat(), open });
}

/** What has left the trade by none of its exits, and by no order of the flow that it has noted. */
export function soldOtherwise({ bracket, trade, portions, allLegs }: Situation): Big {
  const noted = [bracket.soldByFlow, ...portions.map(({ portion }) => portion.sold)].map((sold) => sold ?? '0');
  return big(trade?.exit.filled ?? 0).minus(sum([...noted, ...allLegs.map(filled)]));
}

/** With the venue at hand. */
export type Connected = Situation & { venue: VenueFacts };
