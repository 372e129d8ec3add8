import { createHash } from 'node:crypto';
import type { Node, NodeAPI } from 'node-red';
import {
  TickwireError,
  type Connection,
  type ConnectionConfig,
  type Control,
  type ControlEvent,
  type Credentials,
  type Release,
} from '../../src';
import { CREDENTIAL_NAMES } from '../../src/model/declaration';
import { toTickwireError } from '../../src/model/errors';
import { isObject } from '../../src/model/wire';
import { Launcher } from '../backtest/launcher';
import { hostOf } from '../runtime/host';
import { raise, stateDir, type Properties } from '../runtime/node';

export const CONNECTION_TYPE = 'tickwire-connection';

export interface ConnectionNode extends Node<Credentials> {
  /** As deployed, with no credentials. */
  properties: Properties;
  /** Node-RED hands a config node's errors to the Catch nodes of the nodes in a map of this name. */
  users: Record<string, Node>;
  addUser(user: Node): Release;
  /** Absent if its settings cannot be read. */
  connection?: Connection;
  /** Only where `trading` is `backtest`. */
  backtest?: Launcher;
  /** Throws the error of bad settings. */
  use(): Connection;
}

const WARNINGS: readonly ControlEvent[] = [
  'notice',
  'delayed',
  'rate-limited',
  'halted',
  'stale',
  'subscription-ended',
];

const running = new Set<ConnectionNode>();

/** Every connection node that has not closed, subflow copies and those with bad settings too. */
export function runningConnections(): ConnectionNode[] {
  return [...running];
}

/** Subflow copies are one account, unless a variable gives each its own key or user. */
function sharedTradingId(RED: NodeAPI, alias: string, credentials: Credentials): string {
  const typed = (RED.nodes.getCredentials(alias) ?? {}) as Credentials;
  const identities = (['apiKey', 'clientId', 'username'] as const)
    .filter((name) => /^\$[{(].+[})]$/.test(typed[name] ?? ''))
    .map((name) => credentials[name]);
  if (identities.length === 0) return alias;
  return `${alias}-${createHash('sha256').update(JSON.stringify(identities)).digest('hex').slice(0, 8)}`;
}

/** `clock` and `volatile` are for programs; a flow file must not set them. */
export function connectionConfig(
  RED: NodeAPI,
  properties: Record<string, unknown>,
  id: string,
  credentials: Credentials,
): ConnectionConfig {
  // The copies that subflow instances make of a connection share its credentials, and so its chain of tokens.
  const alias = typeof properties._alias === 'string' ? properties._alias : undefined;
  const { credentialSecret, version } = RED.settings as { credentialSecret?: unknown; version?: string };
  return {
    ...(properties as ConnectionConfig),
    id,
    loginId: alias ?? id,
    tradingId: alias && sharedTradingId(RED, alias, credentials),
    credentials,
    stateDir: stateDir(RED),
    clock: undefined,
    volatile: false,
    tokenSecret: typeof credentialSecret === 'string' ? credentialSecret : '',
    nodeRedVersion: version,
  };
}

/** What a user with no control node must still get to see. */
function report(node: Node, { event, message, symbol, detail }: Control): void {
  const facts = isObject(detail) ? detail : {};
  const { code } = facts;
  if (event === 'login-required') raise(node, new TickwireError('auth', message));
  else if (event === 'unprotected') raise(node, new TickwireError('unprotected', message, { ...facts, symbol }));
  else if (event === 'disconnected' && code === 'config') raise(node, new TickwireError(code, message));
  else if (event === 'disconnected' && code === 'offline') node.warn(message);
  else if (WARNINGS.includes(event)) node.warn(message);
  else if (event === 'connected' || event === 'resumed') node.log(message);
}

function resumeExits(node: Node, connection: Connection): void {
  try {
    connection.resumeExits();
  } catch (error) {
    raise(node, error);
  }
}

function warnOfOpenBrackets(node: Node, connection: Connection): void {
  const brackets = connection.settings.trading === 'venue' ? (connection.overview()?.brackets ?? []) : [];
  if (brackets.length === 0) return;
  const symbols = [...new Set(brackets.map(({ symbol }) => symbol))].join(', ');
  const consequence = 'What rests at the venue stays there; Tickwire watches nothing now.';
  node.error(`This connection was removed or disabled with open brackets on ${symbols}. ${consequence}`);
}

export function registerConnection(RED: NodeAPI): void {
  function construct(this: ConnectionNode, properties: Properties): void {
    RED.nodes.createNode(this, properties);
    this.properties = properties;
    this.users = {};
    this.addUser = (user) => {
      this.users[user.id] = user;
      return () => {
        if (this.users[user.id] === user) delete this.users[user.id];
      };
    };
    running.add(this);
    this.on('close', () => running.delete(this));
    try {
      const connection = hostOf(RED).connect(connectionConfig(RED, properties, this.id, { ...this.credentials }));
      this.connection = connection;
      this.use = () => connection;
      connection.onControl(({ payload }) => report(this, payload));
      // Brackets outlive the nodes that made them. Those that hear of them must exist first.
      const resuming = setImmediate(() => resumeExits(this, connection));
      this.on('close', () => clearImmediate(resuming));
      if (connection.settings.trading === 'backtest') this.backtest = Launcher.of(RED, this, connection);
      this.on('close', (removed: boolean, done: () => void) => {
        if (removed) warnOfOpenBrackets(this, connection);
        this.backtest?.leave(removed);
        void Promise.allSettled([connection.close()]).then(done);
      });
    } catch (error) {
      this.use = () => {
        throw toTickwireError(error, 'config');
      };
    }
  }

  const credentials = Object.fromEntries(CREDENTIAL_NAMES.map((name) => [name, { type: 'password' as const }]));
  RED.nodes.registerType<ConnectionNode, Properties, object, Credentials>(CONNECTION_TYPE, construct, { credentials });
}
