import type { BrokerSession, ReportIntake } from '../../account/broker-session';
import { latestPart, wholeState, type OrderPayloads } from '../../account/order-history';
import { clientIdOf, isLive, type OrderState, type TrackedOrder } from '../../account/order-state';
import type { OrderTable } from '../../account/order-table';
import type { Instrument } from '../../model/instrument';
import type { Order } from '../../model/payloads';
import { quoted } from '../../model/typed';
import type { Ledger } from '../journal/ledger';
import type { Placement } from '../journal/placement';
import { deny } from '../request/amounts';
import type { Reference } from '../request/read';

/** The venue's id of an order, or any id that it has had. */
export type OrderName = Pick<OrderState, 'symbol' | 'id'>;

/** Finds the order that a request names. Whichever of its ids is given, the answer is the order as it is now. */
export class OrderLookup {
  constructor(
    private readonly orders: OrderTable,
    private readonly ledger: Ledger,
    private readonly reports: ReportIntake,
    private readonly payloads: OrderPayloads,
  ) {}

  /** The venue's order that stands for it now. */
  tracked({ symbol, id }: OrderName): TrackedOrder | undefined {
    const order = this.orders.find(symbol, id);
    return order && latestPart(order);
  }

  /** With amounts that cover its whole history. */
  state(name: OrderName): OrderState | undefined {
    const order = this.tracked(name);
    return order ? wholeState(order) : this.ledger.orderOf(name);
  }

  madeBy({ symbol, id }: Placement): OrderState | undefined {
    return id === undefined ? undefined : this.state({ symbol, id });
  }

  placementOf({ ref }: Pick<OrderState, 'ref'>): Placement | undefined {
    return this.ledger.placements.get(ref ?? '');
  }

  /** The reply to a further try of that market order was lost, and the try has not been found. */
  hasTryInDoubt({ symbol, id, type }: OrderState): boolean {
    return type === 'market' && this.ledger.doubtful.some((other) => other.symbol === symbol && other.amends === id);
  }

  payload(state: OrderState): Order {
    const order = this.tracked(state);
    return order ? this.payloads.of(order) : this.payloads.ofState(state);
  }

  /** For a placement that has no order yet. */
  payloadOfPlacement(placement: Placement, status: Order['status']): Order {
    return this.payloads.ofState({ ...placement, id: undefined, status, filled: '0' });
  }

  /** Resolves with whether the venue knows the order. */
  async refresh({ broker }: BrokerSession, instrument: Instrument, id: string): Promise<boolean> {
    const report = await broker.order({ instrument, id });
    if (report) this.reports.order(report, 'query');
    return report !== null;
  }

  /** Resolves with the names of the orders that the venue lists as open. */
  async refreshOpen({ broker }: BrokerSession, instrument?: Instrument): Promise<OrderName[]> {
    const reports = await broker.openOrders(instrument);
    for (const report of reports) this.reports.order(report, 'query');
    return reports;
  }

  /** From what is known, or else from the venue. Undefined if there is no such order. */
  async find(venue: BrokerSession, reference: Reference): Promise<OrderState | undefined> {
    const instrument = reference.symbol === '' ? undefined : await venue.session.resolve(reference.symbol);
    const known = this.known(reference, instrument?.symbol);
    if (known) return known;
    if (instrument && reference.id !== '') await this.refresh(venue, instrument, reference.id);
    else await this.refreshOpen(venue, instrument);
    return this.known(reference, instrument?.symbol);
  }

  notFound({ id, clientOrderId, symbol }: Reference): string {
    if (id === '' && this.ledger.byClientOrderId(clientOrderId)) {
      return `The order ${quoted(clientOrderId)} has not been found at the venue yet.`;
    }
    const hint = id !== '' && symbol === '' ? ' If it has finished, add its symbol.' : '';
    return `There is no order with the ${id === '' ? `clientOrderId ${quoted(clientOrderId)}` : `id ${quoted(id)}`}.${hint}`;
  }

  /** From what is known alone. `symbol` is in the venue's spelling. */
  known({ id, clientOrderId }: Reference, symbol: string | undefined): OrderState | undefined {
    const isOnSymbol = (state: OrderName): boolean => (symbol ?? state.symbol) === state.symbol;
    const placement = id === '' ? this.ledger.byClientOrderId(clientOrderId) : undefined;
    const own = placement && this.madeBy(placement);
    if (own && isOnSymbol(own)) return own;

    const isNamed = (state: OrderState): boolean =>
      id === '' ? clientIdOf(state) === clientOrderId : state.id === id || state.formerIds?.includes(id) === true;
    const named = this.orders.all().filter(({ state }) => isOnSymbol(state) && isNamed(state));
    const matches = named.map(wholeState);
    if (new Set(matches.map((state) => state.symbol)).size > 1) {
      deny('Orders on several symbols have that id. Add the symbol.');
    }
    return matches.findLast(isLive) ?? matches.at(-1);
  }
}
