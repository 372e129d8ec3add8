import type { BrokerSession } from '../../account/broker-session';
import type { ExitTerms, OrderTerms } from '../../model/broker';
import type { ExitReason } from '../../model/payloads';
import type { Journal } from '../journal/journal';
import type { Placement } from '../journal/placement';
import { deny } from '../request/amounts';
import type { RiskCheck } from '../risk/risk-check';
import type { UnderDeadline } from './deadline';
import type { Drafts } from './drafts';
import type { Exposure } from './exposure';
import type { Sender } from './sending';

export interface RestingExitsContext {
  underDeadline: UnderDeadline;
  journal: Journal;
  risk: RiskCheck;
  drafts: Drafts;
  sender: Sender;
  exposure: Pick<Exposure, 'known' | 'watchPosition'>;
}

/** The bracket that they are the exits of, and the `clientOrderId` of each. */
export interface ExitOwner {
  id: string;
  trade: string;
  /** Which of its stops this one is. */
  reason: ExitReason;
  stopId: string;
  targetId: string;
}

/** Sends a stop, or a stop and a target, that the venue holds as exits. They pass the journal like any order. */
export class RestingExits {
  constructor(private readonly context: RestingExitsContext) {}

  /** `accompany` runs right before they are journaled. Fails as `denied`, `rejected` or `unknown`. */
  place(venue: BrokerSession, terms: ExitTerms, owner: ExitOwner, accompany: () => void): Promise<unknown> {
    const { underDeadline, journal, risk, drafts, sender, exposure } = this.context;
    const { instrument, side, quantity, stop, target } = terms;
    return underDeadline((deadline) => {
      const exits = venue.broker.exits ?? deny('The venue holds no exits.');
      journal.requireSound();
      risk.checkExitRate();
      accompany();
      const record = (
        leg: Pick<OrderTerms, 'wireId' | 'type' | 'price' | 'stopPrice'>,
        id: string,
        exitReason: ExitReason,
      ): Placement =>
        sender.record({
          ...drafts.placementOf(
            { instrument, side, quantity, value: null, timeInForce: null, postOnly: false, native: {}, ...leg },
            id,
          ),
          reduceOnly: true,
          exit: true,
          exitOf: owner.id,
          closes: [owner.trade],
          exitReason,
          pair: stop.wireId,
          tied: exits.tiedToPosition || undefined,
        });
      const placements: [Placement, ...Placement[]] = [
        record({ ...stop, type: 'stop', price: null }, owner.stopId, owner.reason),
      ];
      if (target) placements.push(record({ ...target, type: 'limit', stopPrice: null }, owner.targetId, 'takeProfit'));
      const lastCheck =
        instrument.base === null ? exposure.watchPosition(exposure.known(instrument), placements[0]) : undefined;
      return sender.send({ venue, deadline, placements, lastCheck, call: (attempt) => exits.place(terms, attempt) });
    });
  }
}
