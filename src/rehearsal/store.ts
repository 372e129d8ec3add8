import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Settings } from '../connection/settings';
import type { Clock } from '../model/clock';
import { messageOf } from '../model/errors';
import { statePath } from '../model/files';
import { StateFile } from '../model/state-file';
import type { Lessons, Notify } from '../model/venue';
import { asArray, asBoolean, asNumber, asObject, asObjects, asString, optional, type JsonObject } from '../model/wire';
import { customHost } from '../trading/account-files';
import type { Rehearsal } from './types';

const FORMAT = 1;
const KEPT_RECORDS = 10;
/** What follows the connection's id in a file's name. */
const PLACE = /^(\w+)-(\w+)-[\da-f]{8}\.json$/;

/** A rehearsal whose orders are not known to be undone. Their `clientOrderId`s start with its `id`. */
export interface Unfinished {
  id: string;
  account: string;
  symbol: string;
  startedAt: number;
}

export interface Stranded extends Unfinished {
  venue: string;
  environment: string;
}

/** What one key has shown on one account. */
export interface KeyRecord {
  holder: string;
  latest: Rehearsal;
  passedAt: number | null;
  passedWithOrdersAt: number | null;
}

interface State {
  ignoresStops: boolean;
  unfinished: Unfinished[];
  records: KeyRecord[];
}

const blank = (): State => ({ ignoresStops: false, unfinished: [], records: [] });

const digestOf = (parts: unknown[]): string =>
  createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 8);

/** What cannot be read is told of when the connection uses it. */
function orNone<T>(read: () => T[]): T[] {
  try {
    return read();
  } catch {
    return [];
  }
}

function readRehearsal(latest: JsonObject): Rehearsal {
  for (const step of asObjects(latest.steps, 'steps')) asString(step.message, 'message');
  asObjects(latest.guesses, 'guesses');
  asArray(latest.waiting, 'waiting');
  return latest as unknown as Rehearsal;
}

function readState(saved: JsonObject): State {
  return {
    ignoresStops: asBoolean(saved.ignoresStops, 'ignoresStops'),
    unfinished: asObjects(saved.unfinished, 'unfinished').map(({ id, account, symbol, startedAt }) => ({
      id: asString(id, 'id'),
      account: asString(account, 'account'),
      symbol: asString(symbol, 'symbol'),
      startedAt: asNumber(startedAt, 'startedAt'),
    })),
    records: asObjects(saved.records, 'records').map(({ holder, latest, passedAt, passedWithOrdersAt }) => ({
      holder: asString(holder, 'holder'),
      latest: readRehearsal(asObject(latest, 'latest')),
      passedAt: optional(asNumber, passedAt, 'passedAt'),
      passedWithOrdersAt: optional(asNumber, passedWithOrdersAt, 'passedWithOrdersAt'),
    })),
  };
}

/**
 * What a connection's rehearsals have shown of one environment, and what they have yet to undo. It is read anew each
 * time, since a form's trial and the copies in a subflow share it. A damaged file makes each read throw `config`.
 */
export class RehearsalStore implements Lessons {
  readonly path: string;
  /** The same for all who share what is stored. */
  readonly key: unknown;
  private readonly holder: string;
  private readonly prefix: string;
  private openedFile: StateFile | undefined;
  private inMemory = blank();

  constructor(
    private readonly settings: Settings,
    private readonly clock: Clock,
    private readonly notify: Notify,
  ) {
    const { stateDir, id, declaration, environment, account, credentials, config } = settings;
    const host = digestOf([customHost(settings)]);
    this.path = statePath(
      stateDir,
      `rehearsal-${config.tradingId ?? id}-${declaration.id}-${environment}-${host}.json`,
    );
    this.prefix = basename(statePath(stateDir, `rehearsal-${config.tradingId ?? id}-`));
    this.key = settings.volatile ? this : this.path;
    // Tokens come and go, and the login stays the same.
    this.holder = digestOf([account, credentials.apiKey, credentials.clientId, credentials.username]);
  }

  get ignoresStops(): boolean {
    return this.load().ignoresStops;
  }

  /** Of the present account and key. */
  get record(): KeyRecord | undefined {
    return this.load().records.find(({ holder }) => holder === this.holder);
  }

  /** Of the present account. */
  get unfinished(): Unfinished | undefined {
    return this.load().unfinished.find(({ account }) => account === this.settings.account);
  }

  /** Those that the connection left under another venue, environment or account, where it cannot reach them. */
  get stranded(): Stranded[] {
    const { stateDir, account, volatile } = this.settings;
    return (volatile ? [] : orNone(() => readdirSync(stateDir))).flatMap((name) => {
      const [, venue, environment] = (name.startsWith(this.prefix) && PLACE.exec(name.slice(this.prefix.length))) || [];
      if (!venue || !environment || environment === 'simulator') return [];
      const path = join(stateDir, name);
      const unfinished = orNone(() => readState(asObject(JSON.parse(readFileSync(path, 'utf8')), name)).unfinished);
      const isOutOfReach = (run: Unfinished): boolean => path !== this.path || run.account !== account;
      return unfinished.filter(isOutOfReach).map((run) => ({ ...run, venue, environment }));
    });
  }

  learnIgnoresStops(): void {
    this.change((state) => ({ ...state, ignoresStops: true })).catch((error: unknown) =>
      this.notify('notice', `That the venue ignores stops is not stored, so a restart forgets it. ${messageOf(error)}`),
    );
  }

  /** `unfinished` takes the place of the account's earlier one; null says that nothing is left to undo. */
  save(record: Omit<KeyRecord, 'holder'> | undefined, unfinished: Unfinished | null): Promise<void> {
    const { holder, settings } = this;
    return this.change((state) => ({
      ...state,
      unfinished: [...state.unfinished.filter(({ account }) => account !== settings.account), unfinished ?? []].flat(),
      records: record
        ? [...state.records.filter((other) => other.holder !== holder), { ...record, holder }].slice(-KEPT_RECORDS)
        : state.records,
    }));
  }

  async close(): Promise<void> {
    await this.openedFile?.close();
  }

  private get file(): StateFile {
    const remedy = 'Move it away, look at the venue for orders of a rehearsal, and rehearse again.';
    return (this.openedFile ??= new StateFile({ path: this.path, format: FORMAT, clock: this.clock, remedy }));
  }

  private load(): State {
    return this.settings.volatile ? this.inMemory : (this.file.load(readState) ?? blank());
  }

  private async change(changed: (state: State) => State): Promise<void> {
    const state = changed(this.load());
    if (this.settings.volatile) this.inMemory = structuredClone(state);
    else await this.file.save(state);
  }
}
