import type { Clock, Release } from '../../model/clock';
import { excerpt, TickwireError, toTickwireError } from '../../model/errors';
import { jittered, Retry } from '../../model/retry';
import type { JsonObject } from '../../model/wire';
import type { Socket } from '../../transport/socket';
import { reactionTo } from './errors';
import { topicOf, type AccountChannel, type ControlFrame, type MarketChannel } from './wire';

/** The acknowledgement is barely documented, so silence for this long counts as one. */
const ANSWER_MS = 2000;
/** Once a socket has let a request pass in silence, and as long as it has acknowledged none. */
const SHORT_ANSWER_MS = 500;

export interface TopicListener {
  /** The subscription stands, for the first time or anew. */
  subscribed?(): void;
  frame?(frame: JsonObject): void;
  /** `frame` threw. */
  unreadable?(error: TickwireError): void;
  /** Frames have stopped until the next `subscribed`. There is no reason where the socket is down. */
  interrupted?(reason?: string): void;
  /** Without it, every refusal is tried again. */
  ended?(error: TickwireError): void;
}

interface Topic {
  readonly name: string;
  readonly argument: { channel: string; symbol?: string };
  readonly listeners: Set<TopicListener>;
  readonly retry: Retry;
  state: 'wanted' | 'asked' | 'standing' | 'resting';
  /** For a listener who joins late. */
  lastFrame?: JsonObject;
}

interface Request {
  topic: Topic;
  cancelTimer: Release;
  /** An error that may instead be the late answer to the request before. */
  doubtful?: ControlFrame;
}

/** Keeps the wanted topics subscribed. An error does not say what failed, so one request is out at a time. */
export class Subscriptions {
  private readonly topics = new Map<string, Topic>();
  private readonly queue = new Set<Topic>();
  private socket: Socket | undefined;
  private request: Request | undefined;
  private unanswered: Topic | undefined;
  private acknowledges: boolean | undefined;
  /** Each waits until no request is left; `settled` holds those that have been called for this socket. */
  private readonly waiters = new Set<() => void>();
  private readonly settled = new Set<() => void>();
  private whenSettled: (() => void) | undefined;

  constructor(private readonly clock: Clock) {}

  add(channel: MarketChannel | AccountChannel, symbol: string | null, listener: TopicListener): Release {
    const name = topicOf(channel, symbol);
    const argument = symbol === null ? { channel } : { channel, symbol };
    const retry = new Retry(this.clock, jittered(1000));
    const fresh: Topic = { name, argument, listeners: new Set(), retry, state: 'wanted' };
    const topic = this.topics.get(name) ?? fresh;
    this.topics.set(name, topic);
    topic.listeners.add(listener);
    if (topic === fresh) this.ask(topic);
    else if (topic.state === 'standing') {
      listener.subscribed?.();
      if (topic.lastFrame) handOver(listener, topic.lastFrame);
    }
    return () => {
      if (topic.listeners.delete(listener) && topic.listeners.size === 0) this.remove(topic);
    };
  }

  /** Calls back on this socket and each later one, as soon as all that is wanted has been asked for and answered. */
  onceEachSocket(waiter: () => void): Release {
    this.waiters.add(waiter);
    this.next();
    return () => {
      this.waiters.delete(waiter);
      this.settled.delete(waiter);
    };
  }

  lastFrame(channel: MarketChannel, symbol: string): JsonObject | undefined {
    return this.topics.get(topicOf(channel, symbol))?.lastFrame;
  }

  /** Subscribes anew, which is the only way to ask the socket for a snapshot. */
  renew(channel: MarketChannel, symbol: string): void {
    const topic = this.topics.get(topicOf(channel, symbol));
    if (topic?.state !== 'standing') return;
    this.send('unsubscribe', topic);
    this.ask(topic);
  }

  /** Resolves once every topic has been asked for and answered. */
  attach(socket: Socket): Promise<void> {
    this.socket = socket;
    return new Promise((resolve) => {
      this.whenSettled = resolve;
      for (const topic of this.topics.values()) this.queue.add(topic);
      this.next();
    });
  }

  detach(): void {
    this.request?.cancelTimer();
    this.socket = this.request = this.unanswered = this.acknowledges = this.whenSettled = undefined;
    this.queue.clear();
    this.settled.clear();
    for (const topic of this.topics.values()) {
      topic.retry.cancel();
      topic.state = 'wanted';
      topic.lastFrame = undefined;
      for (const listener of [...topic.listeners]) listener.interrupted?.();
    }
  }

  deliver(name: string, frame: JsonObject): void {
    const topic = this.topics.get(name);
    if (topic?.state !== 'asked' && topic?.state !== 'standing') return;
    topic.lastFrame = frame;
    if (topic === this.unanswered) this.unanswered = undefined;
    for (const listener of [...topic.listeners]) if (topic.listeners.has(listener)) handOver(listener, frame);
  }

  /** Returns false for an error that belongs to no subscription. */
  answer(frame: ControlFrame): boolean {
    const { request, unanswered } = this;
    if (frame.event === 'unsubscribe' || (frame.code === null && frame.event !== 'subscribe')) return true;
    if (frame.code === null) this.acknowledges = true;
    if (request && frame.topic === null && frame.code !== null && unanswered && !request.doubtful) {
      request.doubtful = frame;
    } else if (request && (frame.topic ?? request.topic.name) === request.topic.name) {
      this.unanswered = undefined;
      if (request.doubtful && unanswered) this.refused(unanswered, request.doubtful);
      this.settle(request, frame.code === null ? undefined : frame);
    } else {
      const topic = frame.topic === null ? unanswered : this.topics.get(frame.topic);
      if (topic === unanswered) this.unanswered = undefined;
      if (frame.code !== null && !topic) return false;
      if (frame.code !== null && topic) this.refused(topic, frame);
    }
    return true;
  }

  private ask(topic: Topic): void {
    topic.state = 'wanted';
    topic.lastFrame = undefined;
    this.queue.add(topic);
    this.next();
  }

  private next(): void {
    if (this.request || !this.socket?.isOpen) return;
    const [topic] = this.queue;
    if (!topic) return this.announceSettled();
    this.queue.delete(topic);
    topic.state = 'asked';
    const request: Request = {
      topic,
      cancelTimer: this.clock.after(this.acknowledges === false ? SHORT_ANSWER_MS : ANSWER_MS, () => {
        this.acknowledges ??= false;
        this.unanswered = request.doubtful || topic.lastFrame ? undefined : topic;
        this.settle(request, request.doubtful);
      }),
    };
    this.request = request;
    this.send('subscribe', topic);
  }

  private announceSettled(): void {
    for (const waiter of [...this.waiters].filter((each) => !this.settled.has(each))) {
      this.settled.add(waiter);
      waiter();
    }
    this.whenSettled?.();
  }

  private settle({ topic, cancelTimer }: Request, refusal: ControlFrame | undefined): void {
    cancelTimer();
    this.request = undefined;
    if (refusal) this.refused(topic, refusal);
    else if (this.topics.get(topic.name) !== topic) this.send('unsubscribe', topic);
    else {
      topic.state = 'standing';
      topic.retry.reset();
      for (const listener of [...topic.listeners]) listener.subscribed?.();
    }
    this.next();
  }

  private refused(topic: Topic, { code, words }: ControlFrame): void {
    if (this.topics.get(topic.name) !== topic) return;
    const reaction = reactionTo(code ?? '');
    const problem = `Roxom refused ${excerpt(topic.name, 60)} (${`${code} ${words}`.trim()}).`;
    const listeners = [...topic.listeners];
    topic.state = 'resting';
    topic.lastFrame = undefined;
    topic.retry.cancel();
    this.queue.delete(topic);
    if (reaction.action === 'drop' && listeners.some((listener) => listener.ended !== undefined)) {
      topic.listeners.clear();
      this.topics.delete(topic.name);
      const details = { venueCode: code ?? '', venueMessage: words };
      const error = new TickwireError('rejected', `${problem} ${reaction.advice}`, details);
      for (const listener of listeners) listener.ended?.(error);
    } else {
      topic.retry.schedule(() => this.ask(topic));
      const advice = reaction.action === 'drop' ? ` ${reaction.advice}` : '';
      for (const listener of listeners) listener.interrupted?.(`${problem}${advice} Trying again.`);
    }
  }

  private remove(topic: Topic): void {
    topic.retry.cancel();
    this.topics.delete(topic.name);
    this.queue.delete(topic);
    // One still asked for waits for its answer: a second error about it would be blamed on the next request.
    if (topic.state === 'standing') this.send('unsubscribe', topic);
  }

  private send(op: 'subscribe' | 'unsubscribe', { argument }: Topic): void {
    if (this.socket?.isOpen) this.socket.send(JSON.stringify({ op, args: [argument] }));
  }
}

function handOver(listener: TopicListener, frame: JsonObject): void {
  try {
    listener.frame?.(frame);
  } catch (error) {
    listener.unreadable?.(toTickwireError(error));
  }
}
