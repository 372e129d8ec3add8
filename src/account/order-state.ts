import type { OrderReport } from '../model/broker';
import { big, toNumber, type Decimal } from '../model/decimal';
import type { TickwireError } from '../model/errors';
import { isFinal, type OrderStatus, type OrderType, type Side, type TimeInForce } from '../model/payloads';

/** Lists lag behind amendments, so for this long they cannot bring earlier terms back. */
const LIST_LAG_MS = 10_000;
/** The venue's lists may not show a younger order yet. */
export const LISTED_WITHIN_MS = 5000;
const KEPT_FORMER_TERMS = 8;
const AMOUNTS = ['quantity', 'price', 'stopPrice'] as const;

/** One of the venue's orders, as the journal holds it. It is replaced, never changed, and what is not known is left out. */
export interface OrderState {
  readonly symbol: string;
  readonly id: string;
  /** The journal entry that placed it; absent for an order placed elsewhere. */
  readonly ref?: string;
  readonly clientOrderId?: string;
  readonly wireId?: string;
  readonly side?: Side;
  readonly type?: OrderType;
  readonly status: OrderStatus;
  readonly quantity?: Decimal;
  readonly filled: Decimal;
  readonly price?: Decimal;
  readonly stopPrice?: Decimal;
  readonly averagePrice?: Decimal;
  readonly timeInForce?: TimeInForce;
  readonly postOnly?: true;
  readonly venueType?: string;
  readonly listId?: string;
  readonly trailing?: true;
  /** The asset that a buy adds to the balances, where the journal knows it. */
  readonly base?: string;
  readonly reason?: string;
  readonly createdAt?: number;
  readonly time: number;
  /** The venue no longer knows it, so only reconciliations still look for it. */
  readonly lost?: true;
  /** It ended in a report that did not say how much had filled, so the venue is still to be asked. */
  readonly fillsInDoubt?: true;
  /** It, or an order that it replaced, may have filled unheard. The flow is told of its end once that is known. */
  readonly endWithheld?: true;
  /** The id of the order that an amendment put in its place. */
  readonly replacedBy?: string;
  /** Such an amendment is under way, or a market order's next try. Its end is no news unless no order follows. */
  readonly replacing?: true;
  /** Ids that the venue has taken from this same order. */
  readonly formerIds?: readonly string[];
}

/** How much of an order's filled quantity is dealt with, so that no part of it is announced twice. */
export interface FillTally {
  counted: Decimal;
  /** The venue's ids of the fills that were counted. */
  ids: string[];
  /** For derived fills: what the counted quantity cost, and its fees. */
  cost?: Decimal;
  fees?: Decimal;
  /** The part of `counted` whose ids were never seen, and the time by which it had traded. */
  unnamed?: Decimal;
  unnamedBefore?: number;
  /** The fees of the counted fills, by asset. */
  paid?: Readonly<Record<string, Decimal>>;
  /** The venue has corrected a fill, so an older report may show more than has filled. */
  corrected?: true;
}

export interface Stamp {
  time: number;
  sequence?: bigint;
}

export type Source = 'event' | 'reply' | 'query';

export interface TrackedOrder {
  state: OrderState;
  tally: FillTally;
  /** Its changes go into the journal, so that it is followed across restarts. */
  journaled: boolean;
  /** False while only its fills have been seen. */
  described: boolean;
  /** It was met as history, and nothing of it has been announced since. */
  quiet?: boolean;
  /** The venue did not find it when last asked. */
  missing?: boolean;
  /** It was live while events did not flow, and no report since has said how much has filled. */
  mayHaveUnheardFills?: boolean;
  /** All the venue's orders that amendments have made of one order, oldest first. They share this list. */
  history?: TrackedOrder[];
  /** The venue's late refusal of a cancel or an amendment. */
  refusal?: TickwireError;
  stamp?: Stamp;
  formerTerms?: Terms[];
  /** On the `elapsed` clock. */
  amendedAt?: number;
  raw?: unknown;
}

export function orderKey(symbol: string, id: string): string {
  return `${symbol} ${id}`;
}

/** An order placed elsewhere shows the id that its own program gave it. */
export function clientIdOf(state: Pick<OrderState, 'clientOrderId' | 'wireId'>): string | undefined {
  return state.clientOrderId ?? state.wireId;
}

export function isLive({ status, lost }: OrderState): boolean {
  return !isFinal(status) && !lost;
}

/** It has ended with a part unfilled, which another order could take up. */
export function hasEndedShort({ status }: Pick<OrderState, 'status'>): boolean {
  return status === 'cancelled' || status === 'expired';
}

/** Negative if `a` is older. */
export function compareStamps(a: Stamp, b: Stamp): number {
  if (a.sequence === undefined || b.sequence === undefined) return a.time - b.time;
  return Number(a.sequence - b.sequence);
}

export function sameAmount(a: Decimal | null | undefined, b: Decimal | null | undefined): boolean {
  return a && b ? a === b || big(a).eq(b) : !a && !b;
}

type Terms = Pick<OrderState, 'quantity' | 'price' | 'stopPrice' | 'timeInForce'>;

function termsText({ quantity, price, stopPrice, timeInForce }: Terms): string {
  return [toNumber(quantity), toNumber(price), toNumber(stopPrice), timeInForce].join();
}

/** Lets an amendment go back to terms that the order had before. A late report of any others is still too old. */
export function expectAmendment(order: TrackedOrder, asked: Pick<OrderReport, (typeof AMOUNTS)[number]>): void {
  const isAsked = (former: Terms): boolean =>
    AMOUNTS.every((field) => !asked[field] || !former[field] || sameAmount(asked[field], former[field]));
  order.formerTerms = order.formerTerms?.filter((former) => !isAsked(former));
}

function termsOver(top: Terms | OrderReport, bottom: Terms | OrderReport): Terms {
  return {
    quantity: top.quantity ?? bottom.quantity ?? undefined,
    price: top.price ?? bottom.price ?? undefined,
    stopPrice: top.stopPrice ?? bottom.stopPrice ?? undefined,
    timeInForce: top.timeInForce ?? bottom.timeInForce ?? undefined,
  };
}

/** Terms can change back and forth and stamps can tie, so terms that were superseded need a newer stamp to return. */
function mergeTerms(order: TrackedOrder, report: OrderReport, source: Source, age: number, now: number): Terms {
  const [kept, offered] = [termsOver(order.state, report), termsOver(report, order.state)];
  if (termsText(kept) === termsText(offered)) return kept;
  const lagging = source !== 'event' && now - (order.amendedAt ?? -Infinity) < LIST_LAG_MS;
  const superseded = order.formerTerms?.some((former) => termsText(former) === termsText(offered));
  if (superseded ? age <= 0 || lagging : age < 0 && source === 'event') return kept;
  order.formerTerms = [kept, ...(order.formerTerms ?? [])].slice(0, KEPT_FORMER_TERMS);
  order.amendedAt = now;
  return offered;
}

function mergeStatus(
  { state, described }: TrackedOrder,
  reported: OrderStatus,
  filled: Decimal,
  age: number,
): OrderStatus {
  if (isFinal(state.status)) return state.status;
  if (isFinal(reported)) return reported;
  const fresh = !described || state.lost;
  if (reported === 'unknown' && (fresh || age > 0)) return reported;
  if (state.status === 'unknown' && !fresh && (age <= 0 || reported === 'unknown')) return 'unknown';
  if (big(filled).gt(0)) return 'partial';
  return reported === 'pending' || reported === 'unknown' ? (state.status === 'open' ? 'open' : 'pending') : 'open';
}

/** The reason that was told with an end stays. */
function mergeReason(state: OrderState, report: OrderReport, status: OrderStatus): string | undefined {
  const reported = (status === report.status ? report.reason : null) ?? undefined;
  if (isFinal(state.status)) return state.reason ?? reported;
  return reported ?? (status === state.status ? state.reason : undefined);
}

/** Not every venue says how much had filled when it reports a cancel. */
function doubtsOfEnd(
  { state, described, mayHaveUnheardFills }: TrackedOrder,
  { status, filled }: OrderReport,
  source: Source,
): Pick<OrderState, 'fillsInDoubt' | 'endWithheld'> {
  if (filled !== null && isFinal(status)) return {};
  const endsNow = !isFinal(state.status) && (status === 'cancelled' || status === 'expired');
  const isOwn = state.ref !== undefined;
  const mayLackFills = described ? mayHaveUnheardFills === true : isOwn;
  const isWholeStory = source === 'query' && isFinal(status);
  const endWithheld = !isWholeStory && (state.endWithheld ?? (endsNow && mayLackFills));
  const fillsInDoubt = state.fillsInDoubt ?? (endsNow && (isOwn || endWithheld));
  return { fillsInDoubt: fillsInDoubt || undefined, endWithheld: endWithheld || undefined };
}

/** A final status never reopens, `filled` never falls, and a late report only fills in what was not known. */
export function mergeReport(order: TrackedOrder, report: OrderReport, source: Source, now: number): OrderState {
  const { state } = order;
  const age = order.described ? compareStamps(report, order.stamp ?? state) : 1;
  if (age >= 0) order.stamp = { time: report.time, sequence: report.sequence };
  const terms = mergeTerms(order, report, source, age, now);
  const stated = report.filled ?? (report.status === 'filled' ? terms.quantity : undefined);
  const predatesCorrection = order.tally.corrected && age <= 0;
  const rise = stated === undefined || predatesCorrection ? 0 : big(stated).cmp(state.filled);
  const filled = rise > 0 && stated !== undefined ? stated : state.filled;
  const average = rise < 0 ? undefined : (report.averagePrice ?? undefined);
  const status = mergeStatus(order, report.status, filled, age);
  const merged: OrderState = {
    symbol: state.symbol,
    id: state.id,
    ref: state.ref,
    clientOrderId: state.clientOrderId,
    wireId: state.wireId ?? report.wireId ?? undefined,
    side: state.side ?? report.side ?? undefined,
    type: state.type ?? report.type ?? undefined,
    status,
    ...terms,
    postOnly: state.postOnly ?? (report.postOnly || undefined),
    venueType: state.venueType ?? report.venueType,
    listId: report.listId ?? state.listId,
    trailing: state.trailing ?? (report.trailing || undefined),
    base: state.base,
    filled,
    averagePrice: rise > 0 ? average : (state.averagePrice ?? average),
    reason: mergeReason(state, report, status),
    createdAt: state.createdAt ?? report.createdAt ?? undefined,
    time: state.time,
    ...doubtsOfEnd(order, report, source),
    replacedBy: state.replacedBy,
    replacing: state.replacing,
    formerIds: state.formerIds,
  };
  return !order.described || isNews(state, merged) ? { ...merged, time: report.time } : merged;
}

/** Whether a flow should hear of the difference. A final status is told once, whatever is learnt later. */
export function isNews(before: OrderState, after: OrderState): boolean {
  if (isFinal(before.status)) return false;
  const amended = AMOUNTS.some((field) => before[field] !== undefined && !sameAmount(before[field], after[field]));
  return amended || before.status !== after.status || !sameAmount(before.filled, after.filled);
}
