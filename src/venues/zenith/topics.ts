import type { Release } from '../../model/clock';
import { excerpt, messageOf, TickwireError } from '../../model/errors';
import { jittered, Retry } from '../../model/retry';
import type { VenueContext } from '../../model/venue';
import type { JsonObject } from '../../model/wire';
import type { Pacer } from '../../transport/pacer';
import { PendingLink } from '../../transport/pending-link';
import type { Socket } from '../../transport/socket';
import { errorTexts, refusalError } from './errors';

const CONFIRM_MS = 40_000;
const STABLE_MS = 30_000;
const SLOW_RETRY_MS = 300_000;

export interface TopicHandler {
  /** Even after `ended` it is asked for again, slowly, and nobody else would ask. */
  persistent?: boolean;
  /** A snapshot or an update: the envelope does not say which. If it throws, the topic is subscribed anew. */
  data(data: unknown): void;
  /** The first data may come before this or after it. */
  confirmed?(): void;
  /** The state is void. A reason is given unless the socket is down. */
  stale(error: TickwireError, reason?: string): void;
  ended(error: TickwireError): void;
}

interface Topic {
  controller: string;
  name: string;
  handler: TopicHandler;
  /** Zenith counts references, so each `Sub` that it took needs exactly one `Unsub`. */
  state: 'idle' | 'queued' | 'asked' | 'live';
  errors: string[];
  retry: Retry;
  liveAt: number;
  cancel?: Release;
  releasePending?: Release;
}

/** Subscriptions, at most one for each topic. They survive a renewal of the login, but not a new socket. */
export class Topics {
  private readonly topics = new Map<string, Topic>();
  private readonly pending: PendingLink;
  private socket: Socket | undefined;

  constructor(
    private readonly context: VenueContext,
    private readonly pacer: Pacer,
  ) {
    this.pending = new PendingLink(() => context.link('topics'));
  }

  subscribe(controller: string, name: string, handler: TopicHandler): Release {
    const retry = new Retry(this.context.clock, jittered());
    const topic: Topic = { controller, name, handler, state: 'idle', errors: [], retry, liveAt: 0 };
    this.topics.set(name, topic);
    this.ask(topic);
    return () => this.forget(topic);
  }

  attach(socket: Socket): void {
    this.socket = socket;
    for (const topic of this.topics.values()) this.ask(topic);
  }

  /** Asks at once for each topic that waits for a retry. */
  revive(): void {
    for (const topic of this.topics.values()) {
      if (topic.state !== 'idle') continue;
      this.settle(topic);
      this.ask(topic);
    }
  }

  detach(cause: TickwireError): void {
    if (!this.socket) return;
    this.socket = undefined;
    for (const topic of this.topics.values()) {
      this.leave(topic);
      topic.handler.stale(cause);
    }
  }

  receive({ Controller, Topic: name, Action = 'Publish', Confirm, Data }: JsonObject): void {
    const topic = typeof name === 'string' ? this.topics.get(name) : undefined;
    if (Action === 'Error' && name === undefined)
      this.context.notify('notice', refusalError('a request', errorTexts(Data)).message);
    if (!topic || topic.controller !== Controller || (topic.state !== 'asked' && topic.state !== 'live')) return;
    if (Action === 'Publish') {
      if (Data !== undefined && Data !== null) this.guarded(topic, () => topic.handler.data(Data));
    } else if (Action === 'Error') this.warned(topic, errorTexts(Data));
    // `Confirm` flips its meaning: a `Sub` without it has failed, and an `Unsub` with it is Zenith's own doing.
    else if (Action === 'Sub' && Confirm === true) this.confirmed(topic);
    else if (Action === 'Sub' || (Action === 'Unsub' && Confirm === true)) this.refused(topic, errorTexts(Data));
  }

  private send({ controller, name }: Topic, Action: 'Sub' | 'Unsub'): void {
    const frame = { Controller: controller, Topic: name, Action, Confirm: Action === 'Sub' || undefined };
    if (this.socket?.isOpen) this.socket.send(JSON.stringify(frame));
  }

  private ask(topic: Topic): void {
    const { socket } = this;
    if (!socket) return;
    const wait = this.pacer.wait();
    topic.releasePending ??= this.pending.hold();
    topic.state = wait > 0 ? 'queued' : 'asked';
    topic.errors = [];
    const late = (): void => this.retry(topic, `Zenith did not confirm ${excerpt(topic.name)}.`);
    topic.cancel =
      wait > 0 ? this.context.clock.after(wait, () => this.ask(topic)) : this.context.clock.after(CONFIRM_MS, late);
    if (wait > 0) return;
    this.pacer.spend();
    this.send(topic, 'Sub');
  }

  private leave(topic: Topic): void {
    if (topic.state === 'asked' || topic.state === 'live') this.send(topic, 'Unsub');
    topic.state = 'idle';
    this.settle(topic);
  }

  private settle(topic: Topic): void {
    topic.cancel?.();
    topic.releasePending?.();
    topic.releasePending = undefined;
  }

  private forget(topic: Topic): void {
    this.leave(topic);
    if (this.topics.get(topic.name) === topic) this.topics.delete(topic.name);
  }

  private confirmed(topic: Topic): void {
    topic.state = 'live';
    topic.errors = [];
    topic.liveAt = this.context.clock.elapsed();
    this.settle(topic);
    this.guarded(topic, () => topic.handler.confirmed?.());
  }

  /** On a live subscription an error is a warning, unless an `Unsub` follows. */
  private warned(topic: Topic, texts: string[]): void {
    topic.errors = [...topic.errors, ...texts].slice(-5);
    if (topic.state === 'live')
      this.context.notify('notice', `Zenith warns of ${excerpt(topic.name)}: ${texts.join('; ')}`);
  }

  private refused(topic: Topic, texts: string[]): void {
    const error = refusalError(excerpt(topic.name), [...new Set([...topic.errors, ...texts])]);
    if (this.wasStable(topic)) topic.retry.reset();
    topic.state = 'idle';
    if (error.code === 'offline') return this.retry(topic, error.message);
    if (topic.handler.persistent) {
      this.settle(topic);
      topic.cancel = this.context.clock.after(SLOW_RETRY_MS, () => this.ask(topic));
    } else this.forget(topic);
    topic.handler.ended(new TickwireError('rejected', error.message, error.cause));
  }

  private wasStable({ state, liveAt }: Topic): boolean {
    return state === 'live' && this.context.clock.elapsed() - liveAt > STABLE_MS;
  }

  private guarded(topic: Topic, work: () => void): void {
    try {
      work();
    } catch (error) {
      this.retry(topic, messageOf(error));
    }
  }

  private retry(topic: Topic, reason: string): void {
    const { clock } = this.context;
    if (this.wasStable(topic)) topic.retry.reset();
    this.leave(topic);
    topic.cancel = clock.after(topic.retry.failed(), () => this.ask(topic));
    topic.handler.stale(new TickwireError('offline', reason), reason);
  }
}
