/** Puts together the calls that send something to the venue. Each part is made from those before it. */
import type { BrokerSession } from '../account/broker-session';
import type { AccountState, TradingContext } from './account-state';
import type { Placement } from './journal/placement';
import { holdingName } from './journal/trade-record';
import type { Halt } from './risk/halt';
import { RiskCheck } from './risk/risk-check';
import { idMemoryMs } from './settings';
import { HoldingChecks } from './trades/holding-checks';
import { tradeToReduce } from './trades/named-trade';
import { OutsideOrders } from './trades/outside-orders';
import { present } from './trades/trade';
import { Amending } from './execution/amend';
import { Cancels } from './execution/cancel';
import { Confirmations } from './execution/confirmation';
import { deadlinesOn, type UnderDeadline } from './execution/deadline';
import { Drafts } from './execution/drafts';
import { Exposure } from './execution/exposure';
import { OrderLookup } from './execution/lookup';
import { LostOrders } from './execution/lost-orders';
import { Placing } from './execution/place';
import { Repeats } from './execution/repeats';
import { RestingExits } from './execution/resting-exits';
import { Sender } from './execution/sending';
import { UsedIds } from './execution/used-ids';
import { VenueAccess } from './execution/venue-access';

/** The instrument of a history file has no step. */
const FINEST_STEP = '0.00000001';

/** Each class names the few of these that it needs. */
export interface AccountParts extends TradingContext, AccountState {
  underDeadline: UnderDeadline;
  access: VenueAccess;
  openVenue: () => Promise<BrokerSession>;
  lookup: OrderLookup;
  exposure: Exposure;
  holdings: HoldingChecks;
  risk: RiskCheck;
  lostOrders: LostOrders;
  usedIds: UsedIds;
  placing: Placing;
  restingExits: RestingExits;
  cancels: Cancels;
  amending: Amending;
  fallbackStep: string | null;
}

/** `requireOwnJournal` rejects until the journal is known to be whole, and this process's alone. */
export function addExecution(
  state: TradingContext & AccountState,
  halt: Halt,
  requireOwnJournal: (venue: BrokerSession) => Promise<void>,
): AccountParts {
  const { settings, clock, sessions, trouble, journal, orders, reports, payloads, account, paper } = state;
  const { declaration, volatile } = settings;
  const { ledger } = journal;
  const access = new VenueAccess(account, sessions, clock, () => volatile || ledger.doubtful.length > 0);
  const lookup = new OrderLookup(orders, ledger, reports, payloads);
  const clientOrderIds = paper || declaration.clientOrderIds;
  const basics = {
    ...state,
    declaration,
    access,
    lookup,
    changes: account.changes,
    fallbackStep: volatile ? FINEST_STEP : null,
    underDeadline: deadlinesOn(clock, trouble),
    exposure: new Exposure({ ...state, ledger }),
    confirmations: new Confirmations(account, lookup, clock),
    lostOrders: new LostOrders({ ...state, clientOrderIds }),
    usedIds: new UsedIds(journal, lookup, idMemoryMs(settings)),
    risk: new RiskCheck(halt, ledger, journal.clock),
    async openVenue(this: void): Promise<BrokerSession> {
      await journal.lockedOut;
      journal.requireSound();
      const venue = await access.loaded();
      await requireOwnJournal(venue);
      return venue;
    },
  };
  const outsideOrders = new OutsideOrders({ ...basics, keepsClientIds: clientOrderIds });
  const holdings = new HoldingChecks({ ...basics, outsideOrders }, orders);
  const admitted = (placement: Placement): void => holdings.on(holdingName(placement)).startFrom(placement);
  const drafts = new Drafts({
    ...basics,
    now: () => journal.now(),
    tradeToReduce(instrument, id, side) {
      const trade = tradeToReduce(state.trades, instrument, id, side);
      return { key: trade.key, id: trade.id, present: present(trade) };
    },
  });
  const parts = { ...basics, holdings, drafts, sender: new Sender(basics) };
  const placing = new Placing({ ...parts, admitted, repeats: new Repeats(parts) });
  const cancels = new Cancels({ ...parts, pending: placing.pending });
  const amending = new Amending({ ...parts, placing, cancels });
  return { ...parts, placing, cancels, amending, restingExits: new RestingExits(parts) };
}
