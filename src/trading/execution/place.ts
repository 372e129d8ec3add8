import type { BrokerSession } from '../../account/broker-session';
import type { Waiters } from '../../account/waiters';
import type { VenueDeclaration } from '../../model/declaration';
import type { OrderAnswer } from '../answers';
import type { Journal } from '../journal/journal';
import type { Placement } from '../journal/placement';
import { requestDigest } from '../request/digest';
import { checkShape } from '../request/fit';
import type { OrderRequest } from '../request/read';
import type { Limits } from '../risk/limits';
import type { RiskCheck } from '../risk/risk-check';
import type { Deadline, UnderDeadline } from './deadline';
import type { Draft, Drafts } from './drafts';
import { KeyedQueue } from './keyed-queue';
import type { OrderLookup } from './lookup';
import type { Repeats } from './repeats';
import type { Sender } from './sending';
import type { UsedIds } from './used-ids';

/** Who sends an order, and under which limits. */
export interface Origin {
  limits: Limits;
  /** Added to the order's line in the journal. */
  marks?: Partial<
    Pick<
      Placement,
      'by' | 'request' | 'hasExits' | 'exit' | 'exitOf' | 'close' | 'closes' | 'exitReason' | 'expectedPrice'
    >
  >;
  /** May still deny the order. */
  vet?(draft: Draft): void;
  /** Runs right before the order is journaled: what it notes reaches the disk with the order. */
  accompany?(draft: Draft): void;
}

/** An order from the moment it comes in until its call has ended. */
export interface PendingOrder {
  readonly clientOrderId: string;
  /** Set once it is in the journal. */
  placement?: Placement;
  over?: true;
}

export interface PlacingContext {
  declaration: VenueDeclaration;
  underDeadline: UnderDeadline;
  /** The account, loaded, and known to be the one that the journal is of. */
  openVenue(): Promise<BrokerSession>;
  usedIds: UsedIds;
  drafts: Drafts;
  risk: RiskCheck;
  journal: Journal;
  sender: Sender;
  repeats: Repeats;
  lookup: OrderLookup;
  changes: Waiters;
  /** Told of each order as it is journaled. */
  admitted(placement: Placement): void;
}

/** The one way out for a new order, real or on paper. */
export class Placing {
  readonly pending = new Set<PendingOrder>();
  private readonly byId = new KeyedQueue();
  private readonly admission = new KeyedQueue();

  constructor(private readonly context: PlacingContext) {}

  place(request: OrderRequest, origin: Origin): Promise<OrderAnswer> {
    const { sender, repeats, lookup } = this.context;
    return this.inTurn(request, async (deadline, pending) => {
      const admitted = await this.admit(request, origin, deadline, (draft) => {
        origin.accompany?.(draft);
        pending.placement = sender.record(draft.placement);
        this.context.admitted(pending.placement);
        this.context.changes.changedSoon();
        const legs = this.attachedLegs(draft).map((leg) => sender.record(leg));
        return { draft, placements: [pending.placement, ...legs] as const };
      });
      if ('duplicate' in admitted) return admitted;

      const { draft, placements } = admitted;
      const { venue, terms, lastCheck } = draft;
      const order = await repeats.around({ request, limits: origin.limits, draft, placement: placements[0] }, () =>
        sender.send({ venue, deadline, placements, lastCheck, call: (attempt) => venue.broker.place(terms, attempt) }),
      );
      // After a power cut, the flow may cancel by the id that it was given here, so the journal must know that id.
      await this.context.journal.awaitIds(placements[0].ref);
      return { order: lookup.payload(order), duplicate: false };
    });
  }

  /** Every check, the venue's dry run included, and no order. */
  check(request: OrderRequest, origin: Origin): Promise<OrderAnswer> {
    return this.context.underDeadline(async (deadline) => {
      const draft = await this.admit(request, origin, deadline, (passed) => passed, true);
      if ('duplicate' in draft) return draft;
      deadline.end();
      await draft.venue.broker.check?.(draft.terms);
      const order = this.context.lookup.payloadOfPlacement(draft.placement, 'pending');
      return { order: { ...order, clientOrderId: request.clientOrderId || null }, duplicate: false };
    });
  }

  /** Resolves when the orders that have come in under that id so far have ended their calls. */
  settled(clientOrderId: string): Promise<unknown> {
    return this.byId.idle(clientOrderId);
  }

  /**
   * An order's way to the journal: is its id free, what are its terms, do the limits allow it. `passed` runs in one
   * step with the checks, and orders take turns, so each is checked against all that came before it.
   */
  private async admit<T>(
    request: OrderRequest,
    origin: Origin,
    deadline: Deadline,
    passed: (draft: Draft) => T,
    thorough = false,
  ): Promise<T | OrderAnswer> {
    const { declaration, usedIds, drafts, risk, journal } = this.context;
    const { clientOrderId, symbol } = request;
    const { limits, marks } = origin;
    const digest = marks?.request ?? requestDigest(request, declaration.timesInForce[0]);
    const known = usedIds.answerOffline({ clientOrderId, symbol, digest });
    if (known) return known;
    checkShape(request, declaration);
    journal.requireSound();
    const mayBeRepeat = journal.ledger.byClientOrderId(clientOrderId) !== undefined;
    if (!mayBeRepeat) risk.checkHalt(request);

    const examine = async (): Promise<T | OrderAnswer> => {
      const venue = await this.context.openVenue();
      const instrument = await venue.session.resolve(symbol);
      const first = usedIds.answer({ clientOrderId, symbol: instrument.symbol, digest });
      if (first) return first;
      const facts = await drafts.gather(request, venue, instrument, limits, thorough);

      deadline.requireOpen();
      const draft = drafts.draft(request, facts, limits, digest);
      Object.assign(draft.placement, marks);
      if (marks?.exitOf !== undefined) draft.terms.isExit = true;
      if (draft.terms.isExit || marks?.close) draft.terms.mayBeCut = true;
      origin.vet?.(draft);
      risk.check(draft.placement, draft.worth, limits);
      return passed(draft);
    };
    // An exit does not wait for other symbols' orders.
    const queue = marks?.exit ? symbol : '';
    return deadline.inTime(this.admission.run(queue, () => deadline.inTime(examine())));
  }

  /** An order with no id takes a turn too, so that both kinds reach the admission in the order of their arrival. */
  private inTurn<T>(
    request: OrderRequest,
    work: (deadline: Deadline, pending: PendingOrder) => Promise<T>,
  ): Promise<T> {
    const { clientOrderId } = request;
    const pending: PendingOrder = { clientOrderId };
    this.pending.add(pending);
    return this.context.underDeadline(async (deadline) => {
      try {
        return await this.byId.run(clientOrderId || pending, () => work(deadline, pending));
      } finally {
        pending.over = true;
        this.pending.delete(pending);
        this.context.changes.changedSoon();
      }
    });
  }

  private attachedLegs({ venue, terms, placement }: Draft): Placement[] {
    const legs = venue.broker.attachedLegs?.(terms) ?? [];
    return legs.map((leg, index) => {
      const legTerms = { ...terms, value: null, timeInForce: null, native: {}, ...leg };
      const line = this.context.drafts.placementOf(legTerms, `${placement.clientOrderId}/leg/${index + 1}`);
      return { ...line, legOf: placement.ref, pair: placement.ref, by: placement.by };
    });
  }
}
