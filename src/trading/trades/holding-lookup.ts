import type { Account } from '../../account/account';
import type { BrokerSession } from '../../account/broker-session';
import type { Clock } from '../../model/clock';
import type { Decimal } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import { holdingName, type HoldingRecord } from '../journal/trade-record';
import { marketPrice } from '../request/valuation';
import type { OutsideOrders } from './outside-orders';
import { exitSide } from './trade';
import type { TradeLedger } from './trade-ledger';

export type Prices = ReadonlyMap<string, Decimal | null>;

export interface HoldingLookupContext {
  account: Account;
  trades: TradeLedger;
  outsideOrders: OutsideOrders;
  clock: Clock;
}

/** What the venue is asked about one holding that does not add up. */
export class HoldingLookup {
  constructor(
    private readonly name: string,
    private readonly context: HoldingLookupContext,
  ) {}

  /** Reads its name, its quantity and the orders since `record` again. */
  async refresh(venue: BrokerSession, record: () => HoldingRecord): Promise<void> {
    const { account, trades, outsideOrders } = this.context;
    const instruments = await this.instruments(venue);
    const [instrument] = instruments;
    // With no open trade, nothing tells whether it is an asset or a position.
    if (!instrument) return void (await Promise.all([account.loadBalances(venue), account.loadPositions(venue)]));
    if (holdingName(instrument) !== this.name) trades.rename(this.name, holdingName(instrument));
    await (instrument.base === null ? account.loadPositions(venue) : account.loadBalances(venue));
    await outsideOrders.ask(venue, instruments, record());
  }

  /** By symbol, what its trades would be sold at. */
  async prices(venue: BrokerSession): Promise<Prices> {
    const { trades, clock } = this.context;
    const side = exitSide(trades.openOn(this.name)[0]?.side ?? 'buy');
    const priced = async (instrument: Instrument): Promise<[string, Decimal | null]> => [
      instrument.symbol,
      (await marketPrice(venue.session, instrument, side, clock)).roughly,
    ];
    return new Map(await Promise.all((await this.instruments(venue)).map(priced)));
  }

  private instruments({ session }: BrokerSession): Promise<Instrument[]> {
    const open = this.context.trades.openOn(this.name);
    const texts = new Set(open.map(({ symbol, permanentId }) => permanentId ?? symbol));
    return Promise.all([...texts].map((text) => session.resolve(text)));
  }
}
