/** What a bracket must do next. It is a pure function, and the rules stand in the order of their rank. */
import type { BracketState } from '../journal/bracket-record';
import {
  situationOf,
  wait,
  type Connected,
  type Facts,
  type Situation,
  type Step,
  type Verdict,
  type Wait,
} from './facts';
import { followEntry, followInstrument, followMovedLegs, followPlainSales, retireLegs } from './plan/bookkeeping';
import { judgeLostLegs, noticeDoubt, sellNothingInDoubt } from './plan/doubts';
import { awaitOpenOrders, cancelEntry, cancelRivals, finish, leave, withdrawUnwanted } from './plan/leaving';
import { keepExitsResting } from './plan/resting';
import { catchUpOnTrail, fireStop, watchRestingStop } from './plan/stop';

type Rule<S = Situation> = (situation: S) => Verdict;

/** They need no venue, so a stop that is reached in an outage is not forgotten when the price comes back. */
const ALWAYS: readonly Rule[] = [
  followEntry,
  followMovedLegs,
  retireLegs,
  noticeDoubt,
  followPlainSales,
  fireStop,
  finish,
];

const WHEN_CONNECTED: readonly Rule<Connected>[] = [
  followInstrument,
  cancelEntry,
  judgeLostLegs,
  withdrawUnwanted,
  sellNothingInDoubt,
  cancelRivals,
  awaitOpenOrders,
  leave,
  catchUpOnTrail,
  watchRestingStop,
  keepExitsResting,
];

export function plan(bracket: BracketState, facts: Facts): Step {
  const situation = situationOf(bracket, facts);
  const { venue } = situation;
  const rules = venue ? [...ALWAYS, ...WHEN_CONNECTED] : ALWAYS;
  let remindMs = Infinity;
  const sooner = (step: Wait): Wait => ({ ...step, ms: Math.min(step.ms, remindMs) });
  for (const rule of rules) {
    const step = rule(situation as Connected);
    if (step?.do === 'remind') remindMs = Math.min(remindMs, step.ms);
    else if (step) return step.do === 'wait' ? sooner(step) : step;
  }
  return sooner(wait(Infinity));
}
