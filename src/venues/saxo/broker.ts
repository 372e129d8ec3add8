import type {
  AccountIdentity,
  AccountSink,
  AttachedLeg,
  Attempt,
  BalanceReport,
  Broker,
  BrokerReply,
  FillQuery,
  FillReport,
  LiveOrder,
  OrderReference,
  OrderReport,
  OrderTerms,
  PositionReport,
} from '../../model/broker';
import type { Release } from '../../model/clock';
import type { TickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import type { AccountInfo } from '../../model/payloads';
import { AccountFeed } from './account-feed';
import { SaxoExits } from './exits';
import type { SaxoInstrument } from './instruments';
import { attachedLegs, vetOrder } from './order-body';
import { OrderCalls } from './order-calls';
import { OrderLookup } from './order-lookup';
import type { Portfolio } from './portfolio';
import type { Stream } from './stream';

export class SaxoBroker implements Broker {
  /** No request carries a deadline, so a lost one may still arrive at any time. */
  readonly absenceProvesAfter = null;
  readonly exits: SaxoExits;
  private readonly lookup: OrderLookup;
  private readonly calls: OrderCalls;

  constructor(
    private readonly stream: Stream,
    private readonly portfolio: Portfolio,
  ) {
    const { rest, context } = stream;
    this.lookup = new OrderLookup(rest, portfolio, context);
    this.calls = new OrderCalls(rest, portfolio, this.lookup, context);
    this.exits = new SaxoExits(rest, this.calls, this.lookup, portfolio.net, context.notify);
  }

  watch(sink: AccountSink): Release {
    const feed = new AccountFeed(this.stream, this.portfolio, sink);
    return () => feed.close();
  }

  venueTime(): number | null {
    return this.stream.rest.time.now();
  }

  identify(): Promise<AccountIdentity> {
    return this.portfolio.accounts.identify();
  }

  accounts(): Promise<AccountInfo[]> {
    return this.portfolio.accounts.list();
  }

  balances(): Promise<BalanceReport[]> {
    return this.portfolio.balances();
  }

  positions(): Promise<PositionReport[]> {
    return this.portfolio.positions();
  }

  openOrders(): Promise<OrderReport[]> {
    return this.portfolio.openOrders();
  }

  order({ id }: OrderReference): Promise<OrderReport | null> {
    return this.lookup.order(id);
  }

  findOrders(_instrument: Instrument, wireId: string, since: number): Promise<OrderReport[]> {
    return this.lookup.find(wireId, since);
  }

  recentOrders(since: number): Promise<OrderReport[]> {
    return this.lookup.changedSince(since);
  }

  fills(query: FillQuery): Promise<FillReport[]> {
    return this.lookup.fills(query);
  }

  vet(terms: OrderTerms): string[] {
    const fields = vetOrder(terms);
    this.portfolio.net.expectForceOpen(terms.instrument as SaxoInstrument, terms.native.IsForceOpen === true);
    return fields;
  }

  attachedLegs(terms: OrderTerms): AttachedLeg[] {
    return attachedLegs(terms);
  }

  check(terms: OrderTerms): Promise<unknown> {
    return this.calls.check(terms);
  }

  place(terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    return this.calls.place(terms, attempt);
  }

  amend(order: LiveOrder, terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    return this.calls.amend(order, terms, attempt);
  }

  cancel({ id }: OrderReference, attempt: Attempt): Promise<BrokerReply> {
    return this.calls.cancel(id, attempt);
  }

  isNoSuchOrder(refusal: TickwireError): boolean {
    return refusal.cause.venueCode === 'OrderNotFound' || refusal.cause.httpStatus === 404;
  }

  async cancelAll(instrument: Instrument | null, attempt: Attempt): Promise<BrokerReply | null> {
    return instrument && this.calls.cancelAll(instrument as SaxoInstrument, attempt);
  }
}
