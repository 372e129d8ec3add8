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
}

function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** Waits until the flow has done all that the last candle or fill made it do. */
export class Settling {
  private turnsOwed = 0;
  private loads = 0;

  constructor(
    private readonly flow: FlowActivity,
    private readonly clock: RunClock,
    private readonly signal: AbortSignal,
    private readonly limitMs = SETTLE_LIMIT_MS,
  ) {}

  /** Something has happened that the core may follow up in a later turn. */
  stir(): void {
    this.turnsOwed = TURNS_AFTER_A_CALL;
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
    while (this.loads > 0 || this.turnsOwed-- > 0) {
      await (this.loads > 0 ? pause(1) : nextTurn());
      this.signal.throwIfAborted();
    }
  }

  /** Takes one turn of the event loop at least, which is what keeps live flows going. */
  async settled(): Promise<void> {
    const { flow } = this;
    const sentAtStart = flow.sent;
    let waitingSince: number | undefined;
    let idleSince: number | undefined;
    for (let idleTurns = 0; ; idleTurns++) {
      const sentBefore = flow.sent;
      await (idleTurns < SPINNING_TURNS ? nextTurn() : pause(1).then(nextTurn));
      if (this.signal.aborted) throw this.signal.reason;
      const moved = this.clock.fireDue() || flow.sent !== sentBefore;
      if (this.turnsOwed > 0) this.turnsOwed--;
      else if (!moved && flow.held === 0 && this.loads === 0) return;

      const now = performance.now();
      if (moved) idleTurns = 0;
      if (moved || this.loads > 0 || idleSince === undefined) idleSince = now;
      if (this.loads > 0 || waitingSince === undefined) waitingSince = now;
      if (now - idleSince > IDLE_BEFORE_SKIP_MS && flow.heldOnRunClock()) this.clock.skipToNextTimer();
      const endless = flow.sent - sentAtStart > MOST_MESSAGES_PER_STEP || now - waitingSince > this.limitMs;
      if (endless) throw this.neverSettles();
    }
  }

  private neverSettles(): TickwireError {
    const time = new Date(this.clock.now()).toISOString();
    return new TickwireError('config', `The flow does not settle at ${time}. ${this.flow.culprit()}`);
  }
}
