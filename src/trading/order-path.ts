/** Puts together the calls that send something to the venue. Each part is made from those before it. */
import type { BrokerSession } from '../account/broker-session';
import type { AccountState, TradingContext } from './account-state';
import { Amending } from './execution/amend';
import { Cancels } from './execution/cancel';
import type { CancelAllContext } from './execution/cancel-all';
import { Confirmations } from './execution/confirmation';
import { deadlinesOn } from './execution/deadline';
import { Drafts } from './execution/drafts';
import { Exposure } from './execution/exposure';
import { OrderLookup } from './execution/lookup';
import { LostOrders } from './execution/lost-orders';
import { Placing } from './execution/place';
import { RestingExits } from './execution/resting-exits';
import { Sender } from './execution/sending';
import { UsedIds } from './execution/used-ids';
import { VenueAccess } from './execution/venue-access';
import { holdingName } from './journal/trade-record';
import type { Halt } from './risk/halt';
import { RiskCheck } from './risk/risk-check';
import { idMemoryMs } from './settings';
import { HoldingChecks } from './trades/holding-checks';
import { OutsideOrders } from './trades/outside-orders';

/** The instrument of a history file has no step. */
const FINEST_STEP = '0.00000001';

export interface OrderPath {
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
  cancelAll: CancelAllContext;
  fallbackStep: string | null;
}

/** `requireOwnJournal` rejects until the journal is known to be whole, and this process's alone. */
export function openOrderPath(
  { settings, clock, sessions, notify, trouble }: TradingContext,
  { journal, orders, reports, payloads, account, trades, runStart }: AccountState,
  halt: Halt,
  requireOwnJournal: (venue: BrokerSession) => Promise<void>,
): OrderPath {
  const { declaration } = settings;
  const { ledger } = journal;
  const { changes } = account;
  const paper = settings.trading === 'paper';
  const clientOrderIds = paper || declaration.clientOrderIds;
  const fallbackStep = settings.volatile ? FINEST_STEP : null;

  const underDeadline = deadlinesOn(clock, trouble);
  const access = new VenueAccess(account, sessions, clock, () => settings.volatile || ledger.doubtful.length > 0);
  const openVenue = async (): Promise<BrokerSession> => {
    await journal.lockedOut;
    journal.requireSound();
    const venue = await access.loaded();
    await requireOwnJournal(venue);
    return venue;
  };
  const lookup = new OrderLookup(orders, ledger, reports, payloads);
  const exposure = new Exposure({ account, orders, ledger, clock, paper });
  const confirmations = new Confirmations(account, lookup, clock);
  const lostOrders = new LostOrders({ journal, reports, orders, account, clientOrderIds, clock, notify });

  const outsideOrders = new OutsideOrders({ orders, reports, lookup, runStart, keepsClientIds: clientOrderIds });
  const holdings = new HoldingChecks({ account, journal, trades, outsideOrders, clock, notify }, orders);

  const usedIds = new UsedIds(journal, lookup, idMemoryMs(settings));
  const drafts = new Drafts({ declaration, clock, now: () => journal.now(), paper, fallbackStep, exposure, orders });
  const risk = new RiskCheck(halt, ledger, journal.clock);
  const sender = new Sender({ journal, risk, reports, lostOrders, lookup, orders, changes, clock });
  const placing = new Placing({
    declaration,
    underDeadline,
    openVenue,
    usedIds,
    drafts,
    risk,
    journal,
    sender,
    lookup,
    changes,
    admitted: (placement) => holdings.on(holdingName(placement)).startFrom(placement),
  });

  const restingExits = new RestingExits({ underDeadline, journal, risk, drafts, sender, exposure });

  const { pending } = placing;
  const cancels = new Cancels({
    underDeadline,
    access,
    account,
    pending,
    lookup,
    orders,
    journal,
    reports,
    lostOrders,
    confirmations,
    clock,
    notify,
  });
  const cancelAll = { underDeadline, access, account, pending, cancels, lookup, orders, journal, reports, clock };
  const amending = new Amending({
    declaration,
    underDeadline,
    openVenue,
    placing,
    cancels,
    lookup,
    orders,
    drafts,
    risk,
    journal,
    sender,
    reports,
    confirmations,
    changes,
  });
  return {
    access,
    openVenue,
    lookup,
    exposure,
    holdings,
    risk,
    lostOrders,
    usedIds,
    placing,
    restingExits,
    cancels,
    amending,
    cancelAll,
    fallbackStep,
  };
}
