import type { TickwireError } from '../model/errors';
import type { Link } from '../model/venue';
import { TransportError } from '../transport/errors';

/** A long outage retries many times; only its first few causes are news. */
const CAUSES_PER_OUTAGE = 4;

export type ConnectionState =
  | { name: 'idle' | 'connecting' | 'connected' }
  /** With no error, the flow asked for it. */
  | { name: 'disconnected'; error: TickwireError | null };

interface LinkRecord {
  up: boolean;
  retrying: boolean;
  error: TickwireError | null;
}

/** Folds all links into one state. A link that is added to a working connection does not disturb it. */
export class Health {
  state: ConnectionState = { name: 'idle' };
  private readonly links = new Set<LinkRecord>();
  private readonly causes = new Set<string>();
  private retryAnnounced = false;
  private pendingCheck: NodeJS.Immediate | undefined;

  /** `news` is false for a change that repeats what this outage has already said. */
  constructor(private readonly onChange: (state: ConnectionState, news: boolean) => void) {}

  link(): Link {
    const record: LinkRecord = { up: false, retrying: false, error: null };
    this.links.add(record);
    const update = (change: Partial<LinkRecord>): boolean => {
      Object.assign(record, change);
      return this.links.has(record);
    };
    return {
      connecting: () => (update({ up: false, retrying: true }) ? this.retrying() : undefined),
      up: () => (update({ up: true, error: null }) ? this.checkSoon() : undefined),
      down: (error) => (update({ up: false, retrying: false, error }) ? this.failed(error) : undefined),
      release: () => (this.links.delete(record) ? this.checkSoon() : undefined),
    };
  }

  /** Starts afresh: with a new session, without one, or after an outage. */
  reset(state: ConnectionState): void {
    clearImmediate(this.pendingCheck);
    this.pendingCheck = undefined;
    this.causes.clear();
    this.retryAnnounced = false;
    this.set(state, state.name !== 'idle');
  }

  private get running(): boolean {
    return this.state.name === 'disconnected' ? this.state.error !== null : this.state.name !== 'idle';
  }

  private set(state: ConnectionState, news: boolean): void {
    this.state = state;
    this.onChange(state, news);
  }

  /** A cause that needs a person is never crowded out by network errors, nor replaced by one. */
  private get graveError(): TickwireError | undefined {
    const errors = [...this.links].flatMap(({ error }) => error ?? []);
    return errors.find(({ code }) => code === 'auth') ?? errors.find(({ code }) => code !== 'offline');
  }

  private retrying(): void {
    if (this.state.name !== 'disconnected' || !this.running || this.retryAnnounced || this.graveError) return;
    this.retryAnnounced = true;
    this.set({ name: 'connecting' }, true);
  }

  private failed(error: TickwireError): void {
    if (!this.running) return;
    const grave = this.graveError;
    const cause = grave ?? error;
    const room = this.causes.size < CAUSES_PER_OUTAGE * (grave ? 2 : 1);
    // The network fails in many ways during one outage, and only what the venue itself says adds to the first.
    const venueSpoke = !(cause instanceof TransportError) || cause.facts.httpStatus !== undefined;
    const news = room && !this.causes.has(cause.message) && (this.state.name !== 'disconnected' || venueSpoke);
    if (news) this.causes.add(cause.message);
    this.set({ name: 'disconnected', error: cause }, news);
  }

  /** Waits a turn, since one link's success often starts the next: a socket, then its reconciliation. */
  private checkSoon(): void {
    if (!this.running) return;
    this.pendingCheck ??= setImmediate(() => {
      this.pendingCheck = undefined;
      this.check();
    });
  }

  private check(): void {
    const links = [...this.links];
    if (this.state.name === 'connected') return;
    if (links.every(({ up }) => up)) return this.reset({ name: 'connected' });
    // One link is back, and the state must now name what still fails.
    const error = this.graveError ?? links.find((link) => link.error && !link.retrying)?.error;
    const shown = this.state.name === 'disconnected' ? this.state.error : null;
    if (error && error !== shown) this.failed(error);
  }
}
