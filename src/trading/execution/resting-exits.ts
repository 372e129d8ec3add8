import type { BrokerSession } from '../../account/broker-session';
import type { ExitBroker, ExitTerms, OrderTerms } from '../../model/broker';
import type { Journal } from '../journal/journal';
import type { Placement } from '../journal/placement';
import type { RiskCheck } from '../risk/risk-check';
import type { UnderDeadline } from './deadline';
import type { Drafts } from './drafts';
import type { Exposure, Holding } from './exposure';
import type { Sender } from './sending';

export interface RestingExitsContext {
  underDeadline: UnderDeadline;
  journal: Journal;
  risk: RiskCheck;
  drafts: Drafts;
  sender: Sender;
  exposure: Pick<Exposure, 'watchPosition'>;
}

export interface ExitNames {
  bracket: string;
  stop: string;
  target: string;
}

/** Sends a stop, or a stop and a target, that the venue holds as exits. They pass the journal like any order. */
export class RestingExits {
  constructor(private readonly context: RestingExitsContext) {}

  /**
   * `holding` is what they were sized by, and `accompany` runs right before they are journaled. Fails as `denied`,
   * `rejected` or `unknown`.
   */
  place(
    venue: BrokerSession,
    exits: ExitBroker,
    terms: ExitTerms,
    holding: Holding,
    names: ExitNames,
    accompany: () => void,
  ): Promise<unknown> {
    const { underDeadline, journal, risk, sender, exposure } = this.context;
    return underDeadline((deadline) => {
      journal.requireSound();
      risk.checkExitRate();
      accompany();
      const { stop, target } = terms;
      const record = (leg: Partial<OrderTerms>, clientOrderId: string): Placement =>
        sender.record({
          ...this.placementOf(terms, leg, clientOrderId),
          exitOf: names.bracket,
          tied: exits.tiedToPosition || undefined,
        });
      const placements: [Placement, ...Placement[]] = [record({ stopPrice: stop.stopPrice }, names.stop)];
      if (target) placements.push(record({ wireId: target.wireId, type: 'limit', price: target.price }, names.target));
      const lastCheck = terms.instrument.base === null ? exposure.watchPosition(holding, placements[0]) : undefined;
      return sender.send({ venue, deadline, placements, lastCheck, call: (attempt) => exits.place(terms, attempt) });
    });
  }

  private placementOf(
    { instrument, side, quantity, stop }: ExitTerms,
    leg: Partial<OrderTerms>,
    clientOrderId: string,
  ): Placement {
    const terms: OrderTerms = {
      instrument,
      wireId: stop.wireId,
      side,
      type: 'stop',
      quantity,
      value: null,
      price: null,
      stopPrice: null,
      timeInForce: null,
      postOnly: false,
      native: {},
      ...leg,
    };
    return {
      ...this.context.drafts.placementOf(terms, clientOrderId),
      reduceOnly: true,
      exit: true,
      pair: stop.wireId,
    };
  }
}
