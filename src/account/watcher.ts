import { foldSymbol } from '../market/symbols';
import { toTickwireError, type TickwireError } from '../model/errors';
import { ACCOUNT_KINDS, type AccountKind, type Message, type Payloads } from '../model/payloads';
import { readChoice, readFlag, readList } from '../model/typed';
import type { VenueSession } from '../model/venue';

/** As people type them. No kinds, or no symbols, means all. */
export interface AccountOptions {
  kinds?: string | readonly string[];
  symbols?: string | readonly string[];
  raw?: boolean | string;
}

export interface AccountListener {
  message(message: Message<AccountKind>): void;
  /** A symbol was refused. The other symbols run on. */
  error(error: TickwireError): void;
}

export interface AccountEvent {
  kind: AccountKind;
  topic: string;
  payload: Payloads[AccountKind];
  raw: unknown;
}

/** One listener, with the kinds and symbols that it chose. */
export class Watcher {
  /** It has had its snapshot. */
  started = false;
  private readonly kinds: readonly AccountKind[];
  private readonly raw: boolean;
  private readonly symbols: Set<string>;
  private readonly unresolved: Set<string>;

  /** Throws `config` for bad options. */
  constructor(
    options: AccountOptions,
    private readonly listener: AccountListener,
    private readonly origin: Pick<Message, 'venue' | 'environment'>,
  ) {
    const kinds = readList(options.kinds, 'kinds').map((kind) => readChoice(kind, 'kinds', ACCOUNT_KINDS));
    this.kinds = kinds.length > 0 ? kinds : ACCOUNT_KINDS;
    this.raw = readFlag(options.raw, 'raw');
    this.unresolved = new Set(readList(options.symbols, 'symbols'));
    this.symbols = new Set([...this.unresolved].map(foldSymbol));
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

  /** Balances belong to no symbol, so `symbols` does not filter them. */
  tell({ kind, topic, payload, raw }: AccountEvent, snapshot: boolean): void {
    if (!this.kinds.includes(kind)) return;
    if (kind !== 'balance' && this.symbols.size > 0 && !this.symbols.has(foldSymbol(topic))) return;
    try {
      const message: Message<AccountKind> = { topic, kind, ...this.origin, payload: { ...payload } };
      if (this.raw) message.raw = structuredClone(raw ?? null);
      if (snapshot) message.snapshot = true;
      this.listener.message(message);
    } catch (error) {
      this.fail(toTickwireError(error, 'config'));
    }
  }

  private fail(error: TickwireError): void {
    try {
      this.listener.error(error);
    } catch {
      // A listener that cannot even take an error must not keep a fill from the others.
    }
  }
}
