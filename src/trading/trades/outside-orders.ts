/** Finds the orders that have changed a holding behind the ledger's back. */
import type { BrokerSession, ReportIntake } from '../../account/broker-session';
import type { TrackedOrder } from '../../account/order-state';
import type { OrderTable } from '../../account/order-table';
import type { RunStart } from '../../account/run-start';
import { big } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import type { OrderLookup } from '../execution/lookup';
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
  runStart: Pick<RunStart, 'time'>;
}

export class OutsideOrders {
  /** An earlier run has heard of them, and knew that they were not its own. */
  private readonly heardBefore: WeakSet<TrackedOrder>;

  constructor(private readonly context: OutsideOrdersContext) {
    this.heardBefore = new WeakSet(context.orders.all().filter(({ state }) => state.filled !== '0'));
  }

  /** From what has been heard: the orders of other programs, and any that pay or are paid in that asset. */
  async heard({ session }: BrokerSession, { name, time }: HoldingRecord): Promise<OutsideOrder[]> {
    const since = this.context.orders
      .all()
      .filter(({ state }) => state.time >= time - CLOCK_MARGIN_MS && state.filled !== '0');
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

  private effectOf(order: TrackedOrder, instrument: Instrument | undefined, name: string): OutsideOrder | undefined {
    const { symbol, side, filled, averagePrice, price, time, ref } = order.state;
    if (!instrument || !side) return undefined;
    const bought = big(filled).times(signOf(side));
    const terms = { symbol, price: averagePrice, time, mayBeOurs: this.mayBeOurs(order) };
    if (holdingName(instrument) === name) return ref === undefined ? { ...terms, quantity: bought } : undefined;
    const paysInAsset = instrument.base !== null && instrument.currency === name;
    return paysInAsset ? { ...terms, quantity: bought.times(averagePrice ?? price ?? 0).neg() } : undefined;
  }

  private mayBeOurs(order: TrackedOrder): boolean {
    const { keepsClientIds } = this.context;
    const { ref, wireId = '', createdAt, time } = order.state;
    const precedesRun = (createdAt ?? time) < this.context.runStart.time;
    if (ref !== undefined || !precedesRun || this.heardBefore.has(order)) return false;
    return !keepsClientIds || isOurWireId(wireId);
  }
}
