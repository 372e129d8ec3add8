import type { NodeAPI } from 'node-red';
import type { SavedNode } from '../../runner/job';
import { envOf } from '../../runner/request';

/** A shorter text, such as a user's name, may well stand elsewhere for something else. */
const SHORTEST_KEY = 8;

/** What a run's process must not get. */
export interface Secrets {
  /** The environment variables that any node's credentials are read from. */
  names: ReadonlySet<string>;
  /** The connections' credentials, and the key of the file that holds them. */
  values: ReadonlySet<unknown>;
}

export function secretsOf(RED: NodeAPI, flows: readonly SavedNode[]): Secrets {
  const typedIn = ({ id }: SavedNode): unknown[] => Object.values<unknown>({ ...RED.nodes.getCredentials(id) });
  const usedBy = ({ id }: SavedNode): unknown[] => Object.values<unknown>({ ...RED.nodes.getNode(id)?.credentials });
  const names = flows.flatMap(typedIn).flatMap((value) => /^\$[{(](.+)[})]$/.exec(String(value))?.[1] ?? []);
  const connections = flows.filter(({ type }) => type === 'tickwire-connection');
  const keys = [...connections.flatMap(typedIn), ...connections.flatMap(usedBy)].filter(
    (value) => typeof value === 'string' && value.length >= SHORTEST_KEY,
  );
  const { credentialSecret } = RED.settings as { credentialSecret?: unknown };
  const fileKey = typeof credentialSecret === 'string' ? [credentialSecret] : [];
  return { names: new Set(names), values: new Set([...keys, ...fileKey]) };
}

function isSecret({ names, values }: Secrets, name: string, value: unknown): boolean {
  return names.has(name) || values.has(value);
}

export function environmentWithout(secrets: Secrets): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([name, value]) => !isSecret(secrets, name, value)));
}

/** Tabs, groups and subflows have variables of their own. */
export function flowsWithout(secrets: Secrets, flows: readonly SavedNode[]): SavedNode[] {
  return flows.map((node) => {
    const env = envOf(node).filter(({ name, value }) => !isSecret(secrets, name, value));
    return env.length < envOf(node).length ? { ...node, env } : node;
  });
}
