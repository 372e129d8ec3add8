import { readdir, rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { Clock } from '../model/clock';
import { messageOf, TickwireError } from '../model/errors';
import { replaceFile, statePath } from '../model/files';
import type { Control } from '../model/payloads';
import type { JsonObject } from '../model/wire';
import type { ReportFile, ReportSource } from '../rehearsal/report-file';
import { Masks } from '../transport/masks';
import { Recorder } from '../transport/recorder';
import type { WireTrace } from '../transport/trace';
import { USER_AGENT } from '../transport/user-agent';
import type { Secrets } from './secrets';
import type { Settings } from './settings';

const FORMAT = 1;
export const KEPT_REPORTS = 5;
/** A shorter value in an address is a setting, such as a version. */
const SHORTEST_KEY = 6;
const STAMP = /^[\dT-]+Z\.json$/;
/** A list of what may be shown, since a program can put anything in a connection's properties. */
const SHOWN_PROPERTIES = [
  'maxOrdersPerMinute',
  'maxOrderValue',
  'maxDailyValue',
  'maxPriceDeviation',
  'allowedSymbols',
  'onlyWhenOpen',
  'idDays',
  'paperFee',
  'paperFeeAsset',
];

type PrivateValues = ReturnType<ReportSource['privateValues']>;

function describeSettings(settings: Settings): JsonObject {
  const { declaration, environment, trading, login, addresses, options, account, credentials, config } = settings;
  return {
    venue: declaration.id,
    environment,
    trading,
    login,
    // A query can hold the key of a proxy.
    addresses: Object.entries(addresses).map(([name, address]) => `${name} ${address.replace(/\?.*/, '?…')}`),
    options: { ...options, thumbprint: options.thumbprint ? 'given' : undefined },
    accountChosen: account !== '',
    credentialsGiven: Object.keys(credentials),
    ...Object.fromEntries(SHOWN_PROPERTIES.map((name) => [name, config[name]])),
    trace: settings.trace,
  };
}

function privateValuesOf({ credentials, account, addresses, options }: Settings, secrets: Secrets): PrivateValues {
  const { username = '', ...others } = credentials;
  const inAddresses = Object.values(addresses).flatMap((address) => {
    const { password, search, searchParams } = new URL(address);
    return [password, search.slice(1), ...searchParams.values()].filter(({ length }) => length >= SHORTEST_KEY);
  });
  const given = [...Object.values(others), ...secrets.known()];
  const keyLines = given.flatMap((value) => value.match(/^[\w+/=]{16,}$/gm) ?? []);
  return {
    secrets: [...given, ...keyLines, ...inAddresses, String(options.thumbprint ?? '')],
    ids: [account, username],
  };
}

/** Writes what a report of a fault needs, in a form that can be passed on. */
export class Diagnostics {
  /** For every socket and HTTP client of the connection. It feeds the trace too. */
  readonly recorder: Recorder;
  private readonly masks: Masks;
  private saving: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly settings: Settings,
    private readonly clock: Clock,
    private readonly secrets: Secrets,
    private readonly trace: WireTrace | undefined,
  ) {
    this.recorder = new Recorder(clock, trace);
    this.masks = trace?.masks ?? new Masks();
    for (const id of [settings.account, settings.credentials.username]) if (id) this.masks.addId(id);
  }

  /** Resolves with the file's path. */
  save(state: string, events: Control[]): Promise<string> {
    const report = this.secrets.concealIn({
      format: FORMAT,
      ...this.describe(),
      state,
      events: events.map((event) => this.describeEvent(event)),
      traffic: this.trace?.entries() ?? 'Not recorded. Turn on "trace" in the connection, and repeat what went wrong.',
    });
    return this.store('diagnostics', JSON.stringify(report, null, 1));
  }

  /** Starts to record the traffic of a rehearsal. */
  startReport(): ReportFile {
    const { settings, secrets } = this;
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- Few runs need it, and the recording must start at once.
    const { ReportFile } = require('../rehearsal/report-file') as typeof import('../rehearsal/report-file');
    return new ReportFile(this.recorder.start(), {
      venue: settings.declaration.id,
      describe: () => this.describe(),
      privateValues: () => privateValuesOf(settings, secrets),
      conceal: (value) => secrets.concealIn(value),
      write: (text) => this.store('rehearsals', text),
    });
  }

  private describe(): JsonObject {
    return {
      time: new Date(this.clock.now()).toISOString(),
      versions: {
        tickwire: USER_AGENT.split('/')[1],
        node: process.versions.node,
        nodeRed: this.settings.config.nodeRedVersion,
        platform: `${process.platform} ${process.arch}`,
      },
      settings: describeSettings(this.settings),
    };
  }

  private store(kind: string, text: string): Promise<string> {
    const time = new Date(this.clock.now()).toISOString();
    const saved = this.saving.then(() => this.write(kind, time, text));
    this.saving = saved.catch(() => undefined);
    return saved;
  }

  private describeEvent({ time, event, symbol, message, detail }: Control): JsonObject {
    return {
      time: new Date(time).toISOString(),
      event,
      symbol,
      message: this.masks.mask(message),
      detail: detail === undefined ? undefined : this.masks.mask(JSON.stringify(detail)),
    };
  }

  private async write(kind: string, time: string, text: string): Promise<string> {
    const { stateDir, id, volatile } = this.settings;
    if (volatile) throw new TickwireError('unsupported', `This connection stores nothing, so it has no ${kind}.`);
    const folder = join(stateDir, kind);
    const start = statePath(folder, `${id}-`);
    const path = `${start}${time.replace(/[:.]/g, '-')}.json`;
    const prefix = basename(start);
    const isEarlier = (name: string): boolean =>
      name.startsWith(prefix) && STAMP.test(name.slice(prefix.length)) && name !== basename(path);
    try {
      await replaceFile(path, `${text}\n`);
      const earlier = (await readdir(folder)).filter(isEarlier).sort().reverse();
      for (const name of earlier.slice(KEPT_REPORTS - 1)) await rm(join(folder, name), { force: true });
    } catch (error) {
      throw new TickwireError('config', `Cannot write ${path}: ${messageOf(error)}`);
    }
    return path;
  }
}
