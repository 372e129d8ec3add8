import type { FillReport, OrderReport } from '../model/broker';
import { big, decimal, toNumber, type Big, type Decimal } from '../model/decimal';
import type { Fill, Side } from '../model/payloads';
import { lookUp } from '../model/wire';
import { clientIdOf, type FillTally, type OrderState, type Source, type TrackedOrder } from './order-state';

/** How far a venue's rounded average may be from the one that the fills give. */
const AVERAGE_TOLERANCE = '0.000001';
const PRICE_DIGITS = 12;

/** A fill as the journal holds it. */
export interface FillState {
  readonly symbol: string;
  readonly orderId: string;
  readonly id: string;
  readonly clientOrderId?: string;
  readonly side?: Side;
  readonly quantity: Decimal;
  readonly price?: Decimal;
  readonly fee?: Decimal;
  readonly feeAsset?: string;
  readonly time: number;
}

export function emptyTally(): FillTally {
  return { counted: '0', ids: [] };
}

/** Positive while fills are missing, negative while the order's own report is. */
export function uncounted({ state, tally }: TrackedOrder): Big {
  return big(state.filled).minus(tally.counted);
}

export function isSameFill(a: FillState, b: FillState): boolean {
  return a.id === b.id && a.orderId === b.orderId && a.symbol === b.symbol;
}

export function countFee(
  tally: FillTally,
  { fee, feeAsset }: Pick<FillState, 'fee' | 'feeAsset'>,
  sign: 1 | -1 = 1,
): void {
  if (fee === undefined) return;
  // A fee of zero may name no asset, and is known all the same.
  if (feeAsset === undefined) return void (big(fee).eq(0) && (tally.paid ??= {}));
  const before = lookUp(tally.paid ?? {}, feeAsset) ?? 0;
  tally.paid = { ...tally.paid, [feeAsset]: decimal(big(fee).times(sign).plus(before)) };
}

export function fillState(report: FillReport, order: OrderState | undefined): FillState {
  return {
    symbol: report.symbol,
    orderId: report.orderId,
    id: report.id,
    clientOrderId: order && clientIdOf(order),
    side: report.side ?? order?.side,
    quantity: report.quantity,
    price: report.price ?? undefined,
    fee: report.fee ?? undefined,
    feeAsset: report.feeAsset ?? undefined,
    time: report.time,
  };
}

/** Counts a fill that the venue named. False if its quantity had been counted before its id was known. */
export function countNamedFill(order: TrackedOrder, report: FillReport, source: Source, history: boolean): boolean {
  const { tally } = order;
  const unnamed = big(tally.unnamed ?? 0);
  const replayed = report.time < (tally.unnamedBefore ?? 0) && uncounted(order).lt(report.quantity);
  // Queries are handed in oldest first, so their first unseen fills are the unnamed ones.
  const known = unnamed.gte(report.quantity) && (history || replayed || source === 'query');
  tally.ids.push(report.id);
  if (known) tally.unnamed = decimal(unnamed.minus(report.quantity));
  else tally.counted = decimal(big(tally.counted).plus(report.quantity));
  return !known;
}

function derivedPrice({ state, tally }: TrackedOrder, quantity: Big, last: Decimal | undefined): Decimal | undefined {
  const costBefore = big(tally.counted).eq(0) ? '0' : tally.cost;
  if (state.averagePrice === undefined || costBefore === undefined) return last;
  const cost = big(state.averagePrice).times(state.filled);
  const added = cost.minus(costBefore);
  // The last price is exact, but speaks for the whole rise only if no report was skipped.
  const lastFits = last !== undefined && added.minus(quantity.times(last)).abs().lte(cost.times(AVERAGE_TOLERANCE));
  return lastFits || added.lte(0) ? last : decimal(added.div(quantity).prec(PRICE_DIGITS));
}

/** Counts all that has filled and is not counted yet as one fill. `report` is the one that showed the rise. */
export function countRise(order: TrackedOrder, report?: OrderReport): FillState | undefined {
  const { state, tally } = order;
  const quantity = uncounted(order);
  if (quantity.lte(0)) return undefined;
  const price = derivedPrice(order, quantity, report?.lastFillPrice ?? undefined);
  const fees = report?.fees ?? undefined;
  const fee = fees === undefined ? undefined : decimal(big(fees).minus(tally.fees ?? 0));
  tally.counted = state.filled;
  tally.cost = state.averagePrice && decimal(big(state.averagePrice).times(state.filled));
  tally.fees = fees ?? tally.fees;
  return {
    symbol: state.symbol,
    orderId: state.id,
    id: `${state.id}:${decimal(state.filled)}`,
    clientOrderId: clientIdOf(state),
    side: state.side,
    quantity: decimal(quantity),
    price,
    fee,
    feeAsset: fee === undefined ? undefined : (report?.feeAsset ?? undefined),
    time: report?.time ?? state.time,
  };
}

/** As `countRise`, on a venue that may yet name those fills. */
export function countUnnamed(order: TrackedOrder, report?: OrderReport): FillState | undefined {
  const fill = countRise(order, report);
  if (!fill) return undefined;
  order.tally.unnamed = decimal(big(order.tally.unnamed ?? 0).plus(fill.quantity));
  order.tally.unnamedBefore = order.state.time + (report ? 0 : 1);
  return fill;
}

export function toFill(state: FillState, paper: boolean): Fill {
  return {
    id: state.id,
    orderId: state.orderId,
    clientOrderId: state.clientOrderId ?? null,
    symbol: state.symbol,
    side: state.side ?? null,
    quantity: Number(state.quantity),
    price: toNumber(state.price),
    fee: toNumber(state.fee),
    feeAsset: state.feeAsset ?? null,
    paper,
    time: state.time,
  };
}
