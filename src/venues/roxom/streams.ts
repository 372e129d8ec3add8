import type { Release } from '../../model/clock';
import { messageOf, TickwireError } from '../../model/errors';
import type { VenueContext } from '../../model/venue';
import { isObject, type JsonObject } from '../../model/wire';
import { SupervisedSocket, type Verdict } from '../../transport/supervisor';
import type { AccountFeed } from './account-feed';
import { keyRefused, reactionTo } from './errors';
import type { Signer } from './signing';
import { Subscriptions } from './subscriptions';
import { asItems, readFrame, textOf, type AccountEvent, type ControlFrame } from './wire';

const ACCOUNT_CHANNELS = ['orders', 'positions', 'balance'] as const;

/** The one socket, which carries market data and account events alike. */
export class Streams {
  readonly subscriptions: Subscriptions;
  /** Called after a frame that could not be read at all, and so may have been anybody's. */
  readonly onFrameLost = new Set<() => void>();
  private readonly socket: SupervisedSocket;

  constructor(
    private readonly context: VenueContext,
    private readonly signer: Signer,
    private readonly account: AccountFeed,
  ) {
    this.subscriptions = new Subscriptions(context.clock);
    // This channel may not exist. Either answer shows, before the link counts as up, that the key was taken.
    this.subscriptions.add('account', null, {
      ended: (error) => (error.cause.venueCode === '60014' ? undefined : context.notify('notice', error.message)),
    });
    this.socket = new SupervisedSocket(
      {
        // The signed path is `/ws` whatever the address.
        request: () => ({ url: context.addresses.streamUrl ?? '', headers: signer.headers('GET', '/ws') }),
        opened: (socket) => this.subscriptions.attach(socket),
        message: (data) => this.receive(data),
        ended: (_socket, cause) => {
          this.subscriptions.detach();
          account.disconnected(judge(cause)?.error ?? cause);
        },
        judge,
      },
      context.link('stream'),
      context.clock,
      context.trace,
    );
  }

  /** Their events are said to come unasked too, so a refusal does not keep the account offline. */
  watchAccount(): Release {
    const releases = ACCOUNT_CHANNELS.map((channel) => {
      let refused = false;
      return this.subscriptions.add(channel, null, {
        subscribed: () => (refused ? this.account.mayHaveMissed() : undefined),
        interrupted: (reason) => {
          refused = reason !== undefined;
          if (reason === undefined) return;
          this.context.notify('notice', reason);
          // If they do not come unasked, this is all that finds a fill meanwhile.
          this.account.mayHaveMissed();
        },
      });
    });
    releases.push(this.subscriptions.onceEachSocket(() => this.account.connected()));
    return () => releases.forEach((release) => release());
  }

  async ready(): Promise<void> {
    await this.socket.ready();
  }

  close(): Promise<void> {
    this.subscriptions.detach();
    return this.socket.close();
  }

  private receive(data: Buffer): void {
    const frame = this.read(data);
    if (frame?.kind === 'market') this.subscriptions.deliver(frame.topic, frame.raw);
    else if (frame?.kind === 'control') this.control(frame);
    else if (frame) for (const event of frame.events) this.accountEvent(event, frame.raw);
  }

  private read(data: Buffer): ReturnType<typeof readFrame> {
    try {
      return readFrame(data);
    } catch (error) {
      this.context.notify('notice', messageOf(error));
      // A stray word such as `pong` is no damaged message.
      if (!data.includes('{')) return null;
      this.account.mayHaveMissed();
      for (const listener of [...this.onFrameLost]) listener();
      return null;
    }
  }

  private accountEvent({ type, data }: AccountEvent, raw: JsonObject): void {
    if (type === 'account') return [data].flat().forEach((item) => this.alert(item));
    try {
      this.account.event(type, asItems(data, 'data'), raw);
    } catch (error) {
      this.context.notify('notice', messageOf(error));
      this.account.mayHaveMissed();
    }
  }

  /** Nothing is known of these events' fields. */
  private alert(detail: unknown): void {
    const words = (isObject(detail) ? textOf(detail.message ?? detail.msg) : null) ?? JSON.stringify(detail);
    this.context.notify('notice', `Roxom reports on the account: ${this.signer.quote(words)}`, { detail });
  }

  /** What it throws drops the socket. */
  private control(frame: ControlFrame): void {
    const code = frame.code === null ? null : this.signer.quote(frame.code);
    const words = this.signer.quote(frame.words);
    const details = { venueCode: code ?? '', venueMessage: words };
    const reaction = reactionTo(code ?? '');
    if (reaction.action === 'login') throw keyRefused(details);
    if (this.subscriptions.answer({ ...frame, code, words })) return;
    const problem = `Roxom reports an error (${`${code} ${words}`.trim()}).`;
    // A fault of the server's that answers no request may have cost any stream.
    if (code === '60019') throw new TickwireError('offline', problem, details);
    this.context.notify('notice', reaction.action === 'drop' ? `${problem} ${reaction.advice}` : problem);
  }
}

function judge({ cause: { httpStatus } }: TickwireError): Verdict | undefined {
  return httpStatus === 401 || httpStatus === 403 ? { retry: 'slow', error: keyRefused({ httpStatus }) } : undefined;
}
