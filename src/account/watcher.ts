import { foldSymbol } from '../market/symbols';
import { toTickwireError, type TickwireError } from '../model/errors';
import type { AccountKind, Message } from '../model/payloads';
import type { VenueSession } from '../model/venue';
import type { AccountEvent } from './deliveries';
import { readAccountFilter, type AccountFilter, type AccountOptions } from './options';

export type { AccountOptions };

export interface AccountListener {
  message(message: Message<AccountKind>): void;
  /** A symbol was refused. The other symbols run on. */
  error(error: TickwireError): void;
}

/** One listener, with the filters that it chose. */
export class Watcher {
  /** Stays the same across deploys and restarts. */
  readonly name: string;
  readonly isNamed: boolean;
  private readonly filter: AccountFilter;
  private readonly symbols: Set<string>;
  private readonly unresolved: Set<string>;

  /** Throws `config` for bad options. */
  constructor(
    options: AccountOptions,
    private readonly listener: AccountListener,
    private readonly source: Pick<Message, 'venue' | 'environment'>,
  ) {
    this.filter = readAccountFilter(options);
    const { id, kinds, symbols } = this.filter;
    this.isNamed = id !== '';
    this.name = id || [...kinds, ...symbols].join().slice(0, 200);
    this.unresolved = new Set(symbols);
    this.symbols = new Set(symbols.map(foldSymbol));
  }

  /** Learns the venue's spelling of each symbol. It never rejects: what fails for now is left for the next call. */
  async resolve(session: VenueSession): Promise<void> {
    const resolveOne = async (text: string): Promise<void> => {
      try {
        this.symbols.add(foldSymbol((await session.resolve(text)).symbol));
        this.unresolved.delete(text);
      } catch (thrown) {
        const error = toTickwireError(thrown);
        if (error.code !== 'offline' && error.code !== 'auth' && this.unresolved.delete(text)) this.fail(error);
      }
    };
    await Promise.all([...this.unresolved].map(resolveOne));
  }

  tell(event: AccountEvent, raw: unknown, marks: Pick<Message, 'snapshot' | 'redelivered'>): void {
    if (!this.wants(event) || (marks.snapshot && !this.filter.snapshot)) return;
    try {
      const { topic, kind, payload } = event;
      const message: Message<AccountKind> = { topic, kind, ...this.source, payload: { ...payload } };
      if (this.filter.raw) message.raw = structuredClone(raw ?? null);
      if (marks.snapshot) message.snapshot = true;
      if (marks.redelivered) message.redelivered = true;
      this.listener.message(message);
    } catch (error) {
      this.fail(toTickwireError(error, 'config'));
    }
  }

  /** Each filter leaves alone the kinds that lack its field: a balance has no symbol, and a fill no status. */
  private wants({ kind, topic, payload, own }: AccountEvent): boolean {
    const { kinds, sides, statuses, origin } = this.filter;
    const allows = (list: readonly unknown[], value: unknown): boolean => list.length === 0 || list.includes(value);
    const hasSymbol = kind === 'balance' || this.symbols.size === 0 || this.symbols.has(foldSymbol(topic));
    const hasSide = !('side' in payload) || allows(sides, payload.side);
    const hasStatus = !('filled' in payload) || allows(statuses, payload.status);
    const hasOrigin = own === undefined || origin === 'any' || own === (origin === 'tickwire');
    return kinds.includes(kind) && hasSymbol && hasSide && hasStatus && hasOrigin;
  }

  private fail(error: TickwireError): void {
    try {
      this.listener.error(error);
    } catch {
      // A listener that cannot even take an error must not keep a fill from the others.
    }
  }
}
