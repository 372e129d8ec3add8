/** Finds the orders that have changed a holding behind the ledger's back. */
import type { BrokerSession, ReportIntake } from '../../account/broker-session';
import { feesPaid } from '../../account/order-history';
import type { OrderState, TrackedOrder } from '../../account/order-state';
import type { OrderTable } from '../../account/order-table';
import type { RunStart } from '../../account/run-start';
import { big } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import type { OrderLookup } from '../execution/lookup';
import type { Journal } from '../journal/journal';
import { DAY_MS } from '../journal/ledger';
import { holdingName, type HoldingRecord } from '../journal/trade-record';
import { isOurWireId } from '../request/fit';
import { CLOCK_MARGIN_MS, type OutsideOrder } from './difference';
import { signOf } from './trade';

export interface OutsideOrdersContext {
  orders: OrderTable;
  reports: ReportIntake;
  lookup: OrderLookup;
  /** The venue shows the id that an order was sent with. */
  keepsClientIds: boolean;
  runStart: Pick<RunStart, 'time' | 'leftOffAt'>;
  journal: Pick<Journal, 'now'>;
}

export class OutsideOrders {
  /** An earlier run has heard of them, and knew that they were not its own. */
  private readonly heardBefore: WeakSet<TrackedOrder>;

  constructor(private readonly context: OutsideOrdersContext) {
    this.heardBefore = new WeakSet(context.orders.all().filter(({ state }) => state.filled !== '0'));
  }

  /** From what has been heard: the orders of other programs, and any that pay, are paid or owe a fee in that asset. */
  async heard({ session }: BrokerSession, { name, time }: HoldingRecord): Promise<OutsideOrder[]> {
    const since = this.context.orders
      .all()
      .filter(
        ({ state }) => state.time >= time - CLOCK_MARGIN_MS && state.filled !== '0' && !this.mayBeForgotten(state),
      );
    const instruments = new Map<string, Instrument | undefined>();
    for (const { state } of since) {
      if (instruments.has(state.symbol)) continue;
      instruments.set(state.symbol, await session.resolve(state.symbol).catch(() => undefined));
    }
    return since.flatMap((order) => this.effectOf(order, instruments.get(order.state.symbol), name) ?? []);
  }

  /** Asks the venue for what no event has told: the fills of our own orders, and the orders of others. */
  async ask(venue: BrokerSession, instruments: readonly Instrument[], { time }: HoldingRecord): Promise<void> {
    const { orders, lookup, reports } = this.context;
    for (const instrument of instruments) {
      const open = orders.open().filter(({ state }) => state.symbol === instrument.symbol);
      if (open.length === 0) continue;
      const listed = new Set((await lookup.refreshOpen(venue, instrument)).map(({ id }) => id));
      for (const { state } of open) if (!listed.has(state.id)) await lookup.refresh(venue, instrument, state.id);
    }
    for (const report of (await venue.broker.recentOrders?.(time - CLOCK_MARGIN_MS, instruments)) ?? [])
      reports.order(report, 'query');
  }

  /**
   * After a day the journal forgets a finished order, and the venue's list shows it as a stranger's.
   * But no order of ours dates from the time that Node-RED was off.
   */
  private mayBeForgotten({ ref, time }: OrderState): boolean {
    const { runStart, journal } = this.context;
    const wasOff = time > (runStart.leftOffAt ?? Infinity) + CLOCK_MARGIN_MS && time < runStart.time;
    return ref === undefined && !wasOff && time < journal.now() - DAY_MS;
  }

  private effectOf(order: TrackedOrder, instrument: Instrument | undefined, name: string): OutsideOrder | undefined {
    const { symbol, side, filled, averagePrice, price, time, ref } = order.state;
    if (!instrument || !side) return undefined;
    const bought = big(filled).times(signOf(side));
    const terms = { symbol, price: averagePrice, time, mayBeOurs: this.mayBeOurs(order) };
    if (holdingName(instrument) === name) return ref === undefined ? { ...terms, quantity: bought } : undefined;
    const paysInAsset = instrument.base !== null && instrument.currency === name;
    const paid = feesPaid(order, name).plus(paysInAsset ? bought.times(averagePrice ?? price ?? 0) : 0);
    return paid.eq(0) ? undefined : { ...terms, quantity: paid.neg() };
  }

  private mayBeOurs(order: TrackedOrder): boolean {
    const { keepsClientIds } = this.context;
    const { ref, wireId = '', createdAt, time } = order.state;
    const precedesRun = (createdAt ?? time) < this.context.runStart.time;
    if (ref !== undefined || !precedesRun || this.heardBefore.has(order)) return false;
    return !keepsClientIds || isOurWireId(wireId);
  }
}
