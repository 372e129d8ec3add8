import { setTimeout as pause } from 'node:timers/promises';
import { TickwireError } from '../model/errors';
import type { RunClock } from './clock';

export const SETTLE_LIMIT_MS = 10_000;
export const MOST_MESSAGES_PER_STEP = 100_000;
/** A new subscription or a change of state takes some turns of the event loop, and sends no message meanwhile. */
const TURNS_AFTER_A_CALL = 4;
/** After this many turns with no news, the run waits with a timer rather than keep a core busy. */
const SPINNING_TURNS = 50;
const IDLE_BEFORE_SKIP_MS = 200;
/** The event loop must turn now and then, or the run would not hear that it is to stop. */
const MOST_QUICK_STEPS = 500;

/** What a run can see of the flow that it drives. A message that is sent must arrive within one turn of the event loop. */
export interface FlowActivity {
  /** How many messages have been sent so far. */
  readonly sent: number;
  /** How many are being worked on. */
  readonly held: number;
  /** All of those are with nodes that run on the run's clock. */
  heldOnRunClock(): boolean;
  /** The node that keeps the flow from settling, and what it does, as a sentence. */
  culprit(): string;
  /** For a flow whose messages wait in a queue: hands some of them to their nodes. True if more are waiting. */
  deliver?(): boolean;
  /** Lets a node go on that holds a message for a moment, on a timer. True if there was one. */
  endShortWait?(): boolean;
}

function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** Node runs the next tick once no promise has anything left to do. */
function afterPromises(): Promise<void> {
  return new Promise((resolve) => process.nextTick(resolve));
}

/** Waits until the flow has done all that the last candle or fill made it do. */
export class Settling {
  private turnsOwed = 0;
  private loads = 0;
  private quickSteps = 0;

  constructor(
    private readonly flow: FlowActivity,
    private readonly clock: RunClock,
    private readonly signal: AbortSignal,
    private readonly limitMs = SETTLE_LIMIT_MS,
  ) {}

  /** Something has happened that the core may follow up in a later turn. */
  stir(turns = TURNS_AFTER_A_CALL): void {
    if (turns > this.turnsOwed) this.turnsOwed = turns;
  }

  /** The run waits for history for as long as it takes. */
  async waitFor<T>(load: Promise<T>): Promise<T> {
    this.loads++;
    try {
      return await load;
    } finally {
      this.loads--;
      this.stir();
    }
  }

  /** Waits until the nodes have said what they want. It does not wait for messages, which may be waiting for prices. */
  async subscribed(): Promise<void> {
    this.stir();
    for (let turn = 0; this.loads > 0 || this.turnsOwed-- > 0; turn++) {
      // A loop of messages is for `settled` to find.
      if (turn < SPINNING_TURNS) this.flow.deliver?.();
      await (this.loads > 0 ? pause(1) : nextTurn());
      this.signal.throwIfAborted();
    }
    this.turnsOwed = 0;
  }

  /** Each timer on the way fires at its own time, and the flow settles after it. */
  async passTimeUntil(time: number): Promise<void> {
    const { clock } = this;
    while (!clock.skipTo(time)) {
      clock.moveTo(clock.nextDue);
      if (clock.fireDue()) await this.settled();
    }
  }

  async settled(): Promise<void> {
    const { flow } = this;
    const sentAtStart = flow.sent;
    let waitingSince: number | undefined;
    let idleSince: number | undefined;
    for (let idleTurns = 0; ; idleTurns++) {
      const hasMore = flow.deliver?.() ?? false;
      const sentBefore = flow.sent;
      const isQuick = this.mayHurry(hasMore);
      await (isQuick ? afterPromises() : idleTurns < SPINNING_TURNS ? nextTurn() : pause(1).then(nextTurn));
      if (this.signal.aborted) throw this.signal.reason;
      let moved = hasMore || flow.sent !== sentBefore || this.clock.fireDue();
      if (!moved && !isQuick && this.loads === 0) moved = flow.endShortWait?.() ?? false;
      if (!moved && this.isAtRest()) return;
      if (!isQuick && this.turnsOwed > 0) this.turnsOwed--;

      const now = performance.now();
      if (moved) idleTurns = 0;
      if (moved || this.loads > 0 || idleSince === undefined) idleSince = now;
      if (this.loads > 0 || waitingSince === undefined) waitingSince = now;
      if (now - idleSince > IDLE_BEFORE_SKIP_MS && flow.heldOnRunClock()) this.clock.skipToNextTimer();
      const endless = flow.sent - sentAtStart > MOST_MESSAGES_PER_STEP || now - waitingSince > this.limitMs;
      if (endless) throw this.neverSettles();
    }
  }

  private isAtRest(): boolean {
    return this.turnsOwed === 0 && this.loads === 0 && this.flow.held === 0;
  }

  /** A turn of the event loop costs more than a candle does, so it is left out where only promises can be pending. */
  private mayHurry(hasMore: boolean): boolean {
    const may = this.flow.deliver !== undefined && (hasMore || this.isAtRest()) && this.quickSteps < MOST_QUICK_STEPS;
    this.quickSteps = may ? this.quickSteps + 1 : 0;
    return may;
  }

  private neverSettles(): TickwireError {
    const time = new Date(this.clock.now()).toISOString();
    return new TickwireError('config', `The flow does not settle at ${time}. ${this.flow.culprit()}`);
  }
}
