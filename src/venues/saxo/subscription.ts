import type { Release } from '../../model/clock';
import { messageOf, TickwireError, toTickwireError } from '../../model/errors';
import { jittered, Retry } from '../../model/retry';
import { Timers } from '../../model/timers';
import type { VenueContext } from '../../model/venue';
import { asNumber, asObject, optional, WireError, type JsonObject } from '../../model/wire';
import type { PendingLink } from '../../transport/pending-link';
import type { Answer } from './errors';
import type { Formats } from './formats';
import type { Decoder } from './protobuf';
import type { Resource } from './resource';
import type { Rest } from './rest';
import { JSON_FORMAT, PROTOBUF_FORMAT, unwrapped, type Envelope } from './wire';

export const MAX_EARLY_BYTES = 4 * 1024 * 1024;
const USUAL_INACTIVITY_S = 30;
/** Buffered updates, or a reset, follow a resumed handshake at once. */
const RESUME_SETTLE_MS = 300;
const STABLE_MS = 30_000;
/** Hundreds of price subscriptions may be waiting for a person to act, and must not use up the rate limit. */
const LONGEST_WAIT_MS = 5 * 60_000;
/** A lack of access or of room can be mended without us. */
const PASSING_REFUSALS = [403, 409];

let lastReference = 0;

/** What a subscription needs of the stream that carries it. */
export interface Carrier {
  readonly context: VenueContext;
  readonly rest: Rest;
  readonly formats: Formats;
  readonly pending: PendingLink;
  /** By reference id, in lower case. */
  readonly routes: Map<string, Subscription>;
  /** Undefined until the first socket is open. */
  readonly contextId: string | undefined;
  /** Counts envelopes, so that a silent subscription can tell whether all are silent. */
  readonly received: number;
  readonly isOpen: boolean;
  /** Settles once the subscriptions of abandoned contexts are deleted, which count against the limit until then. */
  readonly swept: Promise<unknown>;
  sweep(): void;
  reconnect(reason: string): void;
}

/** Keeps one subscription alive: a snapshot, then each update in order, and a new snapshot whenever that breaks. */
export class Subscription {
  private readonly timers: Timers<'renew' | 'recheck' | 'silence' | 'settle'>;
  private readonly restarts: Retry;
  private readonly refusals: Retry;
  /** The reference id whose updates count. */
  private referenceId: string | undefined;
  /** What Saxo holds for us, to be replaced or deleted. */
  private held: { contextId: string; referenceId: string; location: string } | undefined;
  /** Updates that have beaten their snapshot. Undefined once it is there. */
  private early: Envelope[] | undefined;
  private earlyBytes = 0;
  private decoder: Decoder | undefined;
  private posting = false;
  private wanted = true;
  private closed = false;
  private disabled = false;
  private heard = false;
  private inactivityMs = 0;
  private restartedAt = -Infinity;
  private releaseBusy: Release | undefined;

  constructor(
    private readonly stream: Carrier,
    private readonly resource: Resource,
    private readonly onClosed: () => void,
  ) {
    this.timers = new Timers(stream.context.clock);
    this.restarts = new Retry(stream.context.clock, jittered(250));
    this.refusals = new Retry(stream.context.clock, jittered(1000, resource.prices ? LONGEST_WAIT_MS : STABLE_MS));
  }

  /** Asks anew under a new reference id. From now on the old id is ignored. */
  renew(): void {
    this.route(undefined);
    this.timers.clear();
    this.wanted = true;
    if (this.posting || this.closed || !this.stream.isOpen) return;
    this.releaseBusy ??= this.stream.pending.hold();
    this.posting = true;
    this.wanted = false;
    void this.post()
      .catch((error: unknown) => this.failed(toTickwireError(error)))
      .then(() => {
        this.posting = false;
        if (this.closed) this.remove();
        else if (this.wanted) this.renew();
      });
  }

  /** As `renew`, in a few minutes. Until then its updates go on. */
  renewLater(): void {
    if (!this.closed && !this.timers.has('recheck')) this.timers.set('recheck', LONGEST_WAIT_MS, () => this.renew());
  }

  /** As `renew`, for a state that has become void. Restarts in quick succession wait longer each time. */
  restart(reason: string): void {
    const { clock } = this.stream.context;
    if (this.closed || this.timers.has('renew')) return;
    this.route(undefined);
    this.timers.clear();
    this.resource.stale(new TickwireError('offline', reason), reason);
    if (clock.elapsed() - this.restartedAt < STABLE_MS)
      this.timers.set('renew', this.restarts.failed(), () => this.renew());
    else {
      this.restarts.reset();
      this.renew();
    }
    this.restartedAt = clock.elapsed();
  }

  interrupted(cause: TickwireError): void {
    this.timers.cancel('silence');
    this.timers.cancel('settle');
    this.resource.stale(cause);
  }

  reconnected(resumed: boolean): void {
    if (!resumed || this.wanted || this.referenceId === undefined) return this.renew();
    if (this.early) return;
    this.watchSilence();
    this.timers.set('settle', RESUME_SETTLE_MS, () =>
      this.disabled ? undefined : this.guarded(() => this.resource.resumed()),
    );
  }

  receive(envelope: Envelope): void {
    this.heard = true;
    if (this.early) {
      this.early.push(envelope.copy());
      this.earlyBytes += envelope.payload.length + 200;
      if (this.earlyBytes > MAX_EARLY_BYTES) this.restart('Too many updates came before their snapshot.');
      return;
    }
    try {
      this.resource.update(this.decode(envelope));
      if (this.disabled) this.heartbeat('NoNewData');
    } catch (error) {
      this.restart(messageOf(error));
    }
  }

  heartbeat(reason: unknown): void {
    const wasDisabled = this.disabled;
    this.heard = true;
    this.disabled = reason === 'SubscriptionTemporarilyDisabled';
    if (reason === 'SubscriptionPermanentlyDisabled') {
      this.close();
      this.resource.ended(
        new TickwireError('rejected', 'Saxo has disabled the subscription for good.', { venueCode: reason }),
      );
    } else if (this.disabled && !wasDisabled) {
      this.halt(new TickwireError('offline', 'Saxo has paused the subscription because of a fault of its own.'));
    } else if (wasDisabled && !this.disabled && !this.early) this.guarded(() => this.resource.resumed());
  }

  close(): void {
    this.closed = true;
    this.route(undefined);
    this.timers.clear();
    this.settled();
    this.onClosed();
    if (!this.posting) this.remove();
  }

  private halt(error: TickwireError): void {
    this.resource.stale(error, error.message);
    this.resource.halted?.(error);
  }

  private route(referenceId: string | undefined): void {
    this.stream.routes.delete(this.referenceId ?? '');
    this.referenceId = referenceId;
    this.early = [];
    this.earlyBytes = 0;
    this.disabled = false;
    if (referenceId) this.stream.routes.set(referenceId, this);
  }

  private settled(): void {
    this.releaseBusy?.();
    this.releaseBusy = undefined;
  }

  private guarded(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.restart(messageOf(error));
    }
  }

  private async post(): Promise<void> {
    const { resource, stream } = this;
    await stream.swept;
    if (this.closed || this.wanted) return;
    const { contextId = '', formats, rest } = stream;
    const referenceId = `r${++lastReference}`;
    const protobuf = formats.wantsProtobuf(resource);
    const usual = `${resource.path}/subscriptions/${contextId}/${referenceId}`;
    const body = {
      ContextId: contextId,
      ReferenceId: referenceId,
      ReplaceReferenceId: this.held?.contextId === contextId ? this.held.referenceId : undefined,
      RefreshRate: resource.refreshRate,
      Format: protobuf ? 'application/x-protobuf' : undefined,
      Arguments: resource.arguments(),
    };
    this.route(referenceId);
    const answer: Answer = await rest
      .call({
        method: 'POST',
        path: `${resource.path}/subscriptions`,
        body,
        background: resource.path.startsWith('/trade/'),
      })
      .catch((error: unknown) => {
        // With no answer, Saxo may have made it all the same.
        if (toTickwireError(error).cause.httpStatus === undefined) this.remove({ contextId, location: usual });
        throw error;
      });
    this.held = { contextId, referenceId, location: rest.onGateway(answer.location ?? 'none:') ?? usual };
    const reply = asObject(answer.body, 'the subscription');
    this.decoder = protobuf ? await formats.decoder(reply.Schema) : undefined;
    if (protobuf && !this.decoder && reply.Format !== 'application/json') {
      formats.fallBack(resource, 'its schema is missing or unreadable.');
      this.wanted = true;
    } else if (this.referenceId === referenceId) this.start(reply);
  }

  private start(reply: JsonObject): void {
    const { early = [], referenceId } = this;
    this.inactivityMs = (optional(asNumber, reply.InactivityTimeout, 'InactivityTimeout') ?? USUAL_INACTIVITY_S) * 1000;
    this.resource.snapshot(reply.Snapshot);
    if (this.referenceId !== referenceId) return;
    this.early = undefined;
    this.refusals.reset();
    this.watchSilence();
    for (const envelope of early) if (this.referenceId === referenceId) this.receive(envelope);
    if (!this.stream.isOpen) this.interrupted(new TickwireError('offline', 'The socket is down.'));
    this.settled();
  }

  private failed(error: TickwireError): void {
    const { formats, context } = this.stream;
    if (this.closed || this.wanted) return;
    this.route(undefined);
    if (error.cause.venueCode === 'UnsupportedSubscriptionFormat' && formats.wantsProtobuf(this.resource)) {
      formats.fallBack(this.resource, 'Saxo does not offer it.');
      this.wanted = true;
    } else if (error.code === 'offline' || error.code === 'auth') {
      this.halt(error);
      context.notify('notice', `A subscription failed, and is asked for again. ${error.message}`);
      const asked = (error.cause.retryAt ?? 0) - context.clock.now();
      this.timers.set('renew', this.restarts.failed(asked), () => this.renew());
    } else this.refused(error);
  }

  private refused(error: TickwireError): void {
    const status = error.cause.httpStatus ?? 0;
    const again = PASSING_REFUSALS.includes(status) ? 'later' : this.resource.ended(error);
    if (!again) return this.close();
    if (again === 'now') {
      this.wanted = true;
      return;
    }
    if (status === 409) {
      this.remove();
      this.stream.sweep();
    }
    this.timers.set('renew', this.refusals.failed(), () => this.renew());
    this.halt(error);
    this.settled();
  }

  private remove(held: { contextId: string; location: string } | undefined = this.held): void {
    if (!held || held.contextId !== this.stream.contextId) return;
    if (held === this.held) this.held = undefined;
    // A session that is closing deletes all of them at once, with its close frame.
    queueMicrotask(() => {
      if (!this.stream.context.signal.aborted)
        this.stream.rest.call({ method: 'DELETE', path: held.location }).catch(() => undefined);
    });
  }

  private decode(envelope: Envelope): unknown {
    const { format } = envelope;
    if (format === PROTOBUF_FORMAT && this.decoder) return this.decoder(envelope.payload);
    if (format !== JSON_FORMAT) throw new WireError('an update is in a format that was not asked for');
    return unwrapped(envelope.json());
  }

  /** Heartbeats can come as late as the time-out itself, so half as much again is allowed. */
  private watchSilence(rounds = 0, received = this.stream.received): void {
    if (this.inactivityMs <= 0) return;
    this.heard = false;
    this.timers.set('silence', Math.max(100, this.inactivityMs / 2), () => {
      if (this.heard) return this.watchSilence();
      if (rounds < 2) return this.watchSilence(rounds + 1, received);
      const reason = `Saxo has sent neither data nor a heartbeat for ${(1.5 * this.inactivityMs) / 1000} s.`;
      if (received === this.stream.received) this.stream.reconnect(reason);
      this.restart(reason);
    });
  }
}
