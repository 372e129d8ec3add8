import type { Account } from '../../account/account';
import type { BrokerSession } from '../../account/broker-session';
import type { Clock } from '../../model/clock';
import { TickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import { Retry } from '../../model/retry';
import type { OrderLookup } from './lookup';

/** How long a node waits for the outcome of a call whose reply was lost. */
export const SEARCH_MS = 20_000;
const FIRST_POLL_MS = 250;
const POLL_MS = 2000;
const PROVING_ANSWERS = 2;

export function searchTime({ broker }: BrokerSession, sentAt: number, clock: Clock): number {
  return Math.max(SEARCH_MS, sentAt + (broker.absenceProvesAfter ?? 0) + 3 * POLL_MS - clock.elapsed());
}

/** A cancel or an amendment that has left. */
export interface Change {
  venue: BrokerSession;
  instrument: Instrument;
  id: string;
  sentAt: number;
  /** How the call ended, if not with an acknowledgement. */
  failure: TickwireError | undefined;
  isDone(): boolean;
}

/** Success means that it happened: a change counts only once the order shows it. */
export class Confirmations {
  constructor(
    private readonly account: Pick<Account, 'venue' | 'changes'>,
    private readonly lookup: OrderLookup,
    private readonly clock: Clock,
  ) {}

  /** Call it as a change leaves, so that the refusal of an earlier one is not taken for its own. */
  begin(symbol: string, id: string): void {
    const order = this.lookup.tracked({ symbol, id });
    if (order) order.refusal = undefined;
  }

  /**
   * Watches and asks until the change shows. Otherwise it resolves with the cause: `rejected` if the venue has refused
   * it or the call's time has run out with the order as it was, and else `unknown`.
   */
  async await(change: Change): Promise<TickwireError | undefined> {
    const { account, lookup, clock } = this;
    const { venue, instrument, id, sentAt, failure } = change;
    const end = clock.elapsed() + searchTime(venue, sentAt, clock);
    const refusal = (): TickwireError | undefined => lookup.tracked({ symbol: instrument.symbol, id })?.refusal;
    const isOver = (): boolean => change.isDone() || refusal() !== undefined;
    let proofs = 0;
    let asking = false;
    const ask = async (current: BrokerSession): Promise<void> => {
      const conclusive = clock.elapsed() - sentAt >= (venue.broker.absenceProvesAfter ?? Infinity);
      asking = true;
      const found = await lookup.refresh(current, instrument, id).catch(() => false);
      asking = false;
      if (found && conclusive) proofs++;
    };

    const words = failure?.message ?? 'The venue took the request, but the order does not show it.';
    const polls = new Retry(clock, { firstMs: FIRST_POLL_MS, longestMs: POLL_MS });
    while (!(await account.changes.until(isOver, polls.failed()))) {
      if (proofs >= PROVING_ANSWERS) return new TickwireError('rejected', words, failure?.cause);
      if (account.changes.closed || clock.elapsed() >= end) return new TickwireError('unknown', words, failure?.cause);
      if (account.venue && !asking) void ask(account.venue);
    }
    const refused = change.isDone() ? undefined : refusal();
    return refused && new TickwireError('rejected', refused.message, refused.cause);
  }
}
