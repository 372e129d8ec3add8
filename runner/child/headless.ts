import type { EventEmitter } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { NodeAPI } from 'node-red';
import { TickwireError } from '../../src/model/errors';
import type { ContextCopy, SavedNode, Setup } from '../job';
import { sourcesOf } from '../node-types';
import { ContextStore } from './context-store';
import { registerPalette } from './palette';
import type { Stage } from './stage';

const NAMESPACE = 'tickwire';

export interface LogEntry {
  level: number;
  id?: string;
  msg: unknown;
}

interface RuntimeEvent {
  id: string;
  payload?: { error?: string; types?: string[]; modules?: { module: string }[] };
}

/** The package `node-red`, as a program embeds it. */
interface Embedded extends Pick<NodeAPI, 'util' | 'hooks' | 'settings' | 'log'> {
  init(settings: object): void;
  start(): Promise<void>;
  events: EventEmitter;
  nodes: Omit<NodeAPI['nodes'], 'registerType'> & { registerType(set: string, ...rest: unknown[]): void };
  runtime: { flows: { setFlows(options: object): Promise<unknown> } };
}

interface Translations {
  registerMessageCatalog(namespace: string, folder: string, file: string): Promise<unknown>;
  _(key: string, inserts?: object): string;
}

const NO_STORAGE = {
  init: () => Promise.resolve(),
  getFlows: () => Promise.resolve([]),
  saveFlows: () => Promise.resolve(),
  getCredentials: () => Promise.resolve({}),
  saveCredentials: () => Promise.resolve(),
};

/** Resolves once the flows that `change` brings have started. */
function started({ events }: Embedded, change: () => Promise<unknown>): Promise<void> {
  return new Promise((resolve, reject) => {
    const end = (error?: Error): void => {
      events.off('flows:started', succeed).off('runtime-event', hear);
      if (error) reject(error);
      else resolve();
    };
    const succeed = (): void => end();
    const hear = ({ id, payload }: RuntimeEvent): void => {
      if (id !== 'runtime-state' || !payload?.error) return;
      const missing = payload.types ?? payload.modules?.map(({ module }) => module);
      const cause = missing ? `these are not installed: ${missing.join(', ')}` : payload.error;
      end(new TickwireError('config', `The flow cannot start in the backtest, since ${cause}.`));
    };
    events.on('flows:started', succeed).on('runtime-event', hear);
    change().catch(end);
  });
}

/** A Node-RED with no editor, no server and no storage. */
export class Headless implements Stage {
  /** What each deploy starts with. */
  context: ContextCopy = {};

  private constructor(
    readonly RED: NodeAPI,
    private readonly embedded: Embedded,
    private readonly stores: ReadonlyMap<string, ContextStore>,
  ) {}

  /** It loads only the types that those flows have. */
  static async start(setup: Setup, flows: readonly SavedNode[], log: (entry: LogEntry) => void): Promise<Headless> {
    const load = createRequire(setup.nodeRed);
    const embedded = load(setup.nodeRed) as Embedded;
    const { util } = embedded;
    const stores = new Map(setup.stores.map((name) => [name, new ContextStore(util)]));
    embedded.init({
      ...setup.settings,
      userDir: setup.userDir,
      httpAdminRoot: false,
      httpNodeRoot: false,
      disableEditor: true,
      readOnly: true,
      credentialSecret: false,
      telemetry: { enabled: false },
      storageModule: NO_STORAGE,
      contextStorage: Object.fromEntries([...stores].map(([name, store]) => [name, { module: () => store }])),
      nodesIncludes: sourcesOf(['global-config', ...flows.map(({ type }) => type)]),
      logging: { run: { level: 'info', handler: () => log } },
    });
    await started(embedded, () => embedded.start());

    const { i18n } = load('@node-red/util') as { i18n: Translations };
    await i18n.registerMessageCatalog(NAMESPACE, join(__dirname, '../../nodes/locales'), 'tickwire.json');
    const { nodes, hooks, events, settings } = embedded;
    const registerType = (...definition: unknown[]): void => nodes.registerType(NAMESPACE, ...definition);
    const translate = (key: string, inserts?: object): string => i18n._(`${NAMESPACE}:${key}`, inserts);
    const api = { nodes: { ...nodes, registerType }, util, hooks, events, settings, log: embedded.log, _: translate };
    return new Headless(registerPalette(api as unknown as NodeAPI), embedded, stores);
  }

  deploy(flows: SavedNode[]): Promise<void> {
    // The nodes that are about to close still need theirs.
    if (flows.length > 0) for (const [name, store] of this.stores) store.startFrom(this.context[name]);
    const change = { flows: { flows: structuredClone(flows) }, deploymentType: 'full' };
    return started(this.embedded, () => this.embedded.runtime.flows.setFlows(change));
  }
}
