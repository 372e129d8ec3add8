/** What a rehearsal is asked and what it tells. The editor imports this file too, so it holds plain data only. */

export const READING_STEPS = [
  'login',
  'clock',
  'permissions',
  'prices',
  'candles',
  'balances',
  'events',
  'testCall',
] as const;
export const ORDER_STEPS = [
  'limit',
  'amend',
  'cancel',
  'buy',
  'exits',
  'trail',
  'stopOrder',
  'close',
  'cleanUp',
] as const;

export type StepName = (typeof READING_STEPS)[number] | (typeof ORDER_STEPS)[number];
export type StepOutcome = 'passed' | 'failed' | 'skipped';

/** Values may be as people type them. */
export interface RehearsalRequest {
  /** The venue's example by default. */
  symbol?: string;
  /** Also trades the smallest size, and undoes it. */
  orders?: boolean | string;
  /** The most that an order may be worth, in the symbol's currency. Needed for orders with real money. */
  maxValue?: number | string;
}

/** What a rehearsal with orders would do, for the question before it. */
export interface RehearsalPreview {
  symbol: string;
  /** The smallest order that can be sold again, after fees and at its stop. */
  quantity: number;
  /** The most that any of its orders is worth, and so the most that it can cost, but for fees. It will do as `maxValue`. */
  mostCost: number;
  currency: string | null;
  /** True unless the orders are known to be play money. */
  needsMaxValue: boolean;
}

export interface RehearsalStep {
  name: StepName;
  outcome: StepOutcome;
  /** After a failure it says what to change. */
  message: string;
}

/** Something that the venue's documents leave open, and what Tickwire assumes. */
export interface Guess {
  name: string;
  /** The assumption, as a sentence. */
  claim: string;
  verdict: 'confirmed' | 'refuted' | 'unsettled';
  /** What was seen, or why nothing was. */
  message: string;
}

/** What the buy and the close have lost between them, fees included. Negative for a gain. */
export interface RehearsalCost {
  amount: number;
  currency: string | null;
  /** The venue did not state a price or a fee. */
  estimated: boolean;
}

/** A rehearsal, running or finished. A finished one is the `detail` of `rehearsal-finished`. */
export interface Rehearsal {
  /** Null until it is known. */
  symbol: string | null;
  orders: boolean;
  startedAt: number;
  /** Null while it runs, as is `ok`. */
  finishedAt: number | null;
  /** No step has failed. */
  ok: boolean | null;
  /** Those that have ended, in order. */
  steps: RehearsalStep[];
  running: StepName | null;
  /** Those that come after `running`. */
  waiting: StepName[];
  guesses: Guess[];
  /** Null if nothing was bought. */
  cost: RehearsalCost | null;
  /** The masked report. Null while it runs, and if none could be written. */
  file: string | null;
}

export interface RehearsalOverview {
  /** The one that runs, or else the last, also from before a restart. */
  latest: Rehearsal | null;
  /** The venue does not declare this environment as play money. */
  realMoney: boolean;
  /** When one last passed in this environment, with this account and key. Null if none has. */
  passedAt: number | null;
  /** The same, for one whose buy and close have passed too. */
  passedWithOrdersAt: number | null;
}
