import type { Clock, Release } from '../model/clock';
import { toTickwireError, type TickwireError } from '../model/errors';
import { jittered, Retry } from '../model/retry';
import type { Link, Notify } from '../model/venue';

/** A safety net under events that a venue drops while its socket stays up. */
const AUDIT_MS = 5 * 60_000;
/** After this many tries, single orders that cannot be looked up no longer hold `connected` back. */
const INSISTENT_TRIES = 3;

/** What failed in one pass, by how much it matters. */
export interface Shortfall {
  /** The list of open orders. */
  vital?: TickwireError;
  /** A look at one order or its fills. */
  orders?: TickwireError;
  /** Balances, positions, and orders placed elsewhere. */
  side?: TickwireError;
}

export interface ReconcilerContext {
  clock: Clock;
  link: Link;
  notify: Notify;
  audited: boolean;
  pass(): Promise<Shortfall>;
  /** A pass has ended, however it went. */
  passed(): void;
  needsAudit(): boolean;
}

/** Runs a reconciliation after each `online` of one session, until one works, and keeps its link down meanwhile. */
export class Reconciler {
  private readonly retry: Retry;
  /** Rises whenever a pass that is under way no longer counts. */
  private epoch = 0;
  private tries = 0;
  private reconciled = false;
  private cancelTimer: Release | undefined;

  constructor(private readonly context: ReconcilerContext) {
    this.retry = new Retry(context.clock, jittered(1000, AUDIT_MS));
  }

  /** Events flow, and nothing from before them is missing. */
  get isCurrent(): boolean {
    return this.reconciled;
  }

  online(): void {
    this.interrupt();
    this.context.link.connecting();
    void this.run();
  }

  offline(error: TickwireError): void {
    this.interrupt();
    this.context.link.down(error);
  }

  close(): void {
    this.interrupt();
    this.context.link.release();
  }

  private interrupt(): void {
    this.epoch++;
    this.tries = 0;
    this.reconciled = false;
    this.retry.reset();
    this.cancelTimer?.();
  }

  private async run(): Promise<void> {
    const { epoch, context } = this;
    const { vital, orders, side } = await context
      .pass()
      .catch((error): Shortfall => ({ vital: toTickwireError(error) }));
    if (epoch !== this.epoch) return;
    context.passed();
    const blocking = vital ?? (++this.tries < INSISTENT_TRIES ? orders : undefined);
    const failure = vital ?? orders ?? side;
    if (blocking && !this.reconciled) context.link.down(blocking);
    else {
      if (failure)
        context.notify('notice', `Part of the account could not be read, and is asked for again: ${failure.message}`);
      this.reconciled = true;
      context.link.up();
    }
    // A listener of those events may have disconnected.
    if (epoch !== this.epoch) return;
    if (!failure) return this.auditLater();
    const wait = this.retry.failed();
    const asked = (failure.cause.retryAt ?? 0) - context.clock.now();
    this.cancelTimer = context.clock.after(
      Math.max(asked, blocking ? Math.min(wait, 30_000) : wait),
      () => void this.run(),
    );
  }

  private auditLater(): void {
    this.retry.reset();
    if (!this.context.audited) return;
    this.cancelTimer = this.context.clock.after(AUDIT_MS, () =>
      this.context.needsAudit() ? void this.run() : this.auditLater(),
    );
  }
}
