/** What a venue adds to the steps that all venues share. */
import type { TickwireError } from '../model/errors';
import type { Instrument } from '../model/instrument';
import type { Balance, Bracket, Order, Quote } from '../model/payloads';
import type { VenueSession } from '../model/venue';
import type { StepName, StepOutcome } from './types';

/** What the steps have seen so far. */
export interface Seen {
  instrument?: Instrument;
  /** As it was asked for, and as it was streamed. */
  quote?: Quote;
  streamed?: Quote;
  balances?: Balance[];
  /** The limit order and the buy, each as it last stood. */
  limit?: Order;
  buy?: Order;
  bracket?: Bracket;
  /** The bracket's orders that rest at the venue. */
  legs?: Order[];
  stopOrder?: 'held' | 'ignored' | 'refused';
}

export interface Evidence extends Seen {
  /** For reading only. */
  session: VenueSession;
  environment: string;
  /** Of the step that has just ended. */
  outcome: StepOutcome;
  error?: TickwireError;
}

/** Whether the guess holds, and what shows that. Null if nothing does. */
export type Finding = [holds: boolean, evidence: string] | null;

/** One row of "What is guessed" on the venue's page. */
export interface GuessCheck {
  name: string;
  claim: string;
  /** It is settled right after this step, while the account is as the step left it. */
  after: StepName;
  /** Where it is about some hosted environments only. */
  environments?: readonly string[];
  settle(evidence: Evidence): Finding | Promise<Finding>;
}

export interface VenuePart {
  guesses: readonly GuessCheck[];
  /** Where the declared example does not suit every account. */
  exampleFor?(account: string): string;
  /** Where the account and the symbol say so, and not the environment. */
  isPlayMoney?: (account: string, instrument: Instrument) => boolean;
  /** The lowest price at which a buy may rest, as a share of the market's. */
  lowestBid?(instrument: Instrument): number | null;
  /** Where only some symbols take a limit order that is `ioc`. */
  takesIoc?(instrument: Instrument): boolean;
  /** Some of its servers take a stop order for a plain one, so one is tried on what the rehearsal has bought. */
  doubtsStops?: boolean;
}
