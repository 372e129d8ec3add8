import { TickwireError } from '../src/model/errors';
import { isBlank, readLooseText, readObject, refuseUnknownFields } from '../src/model/typed';
import type { Parameters, RunRequest, SavedNode } from './job';

const FIELDS = ['from', 'to', 'label', 'parameters'];
/** The nodes that define environment variables. So does an instance of a subflow. */
const SCOPES = /^(tab|group|global-config|subflow(:.*)?)$/;
const ENV_TYPES: Readonly<Record<string, string>> = { number: 'num', boolean: 'bool' };

export interface EnvEntry {
  name: string;
  type: string;
  value: unknown;
}

function readParameter(name: string, value: unknown): Parameters[string] {
  if (typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)) return value as string;
  throw new TickwireError('config', `The parameter ${name} must be a number, a text, true or false.`);
}

/** Reads `msg.run`. Its dates are checked with the connection's settings. */
export function readRunRequest(value: unknown): RunRequest {
  const fields = isBlank(value) ? {} : readObject(value, 'msg.run');
  refuseUnknownFields(fields, FIELDS, 'msg.run');
  const given = isBlank(fields.parameters) ? {} : readObject(fields.parameters, 'msg.run.parameters');
  return {
    ...(!isBlank(fields.from) && { from: fields.from }),
    ...(!isBlank(fields.to) && { to: fields.to }),
    label: isBlank(fields.label) ? null : readLooseText(fields.label, 'msg.run.label'),
    parameters: Object.fromEntries(Object.entries(given).map(([name, typed]) => [name, readParameter(name, typed)])),
  };
}

export function envOf({ type, env }: SavedNode): EnvEntry[] {
  return SCOPES.test(type) && Array.isArray(env) ? (env as EnvEntry[]) : [];
}

/** A parameter beats the variable of its name, wherever that is defined. */
export function withParameters(flows: readonly SavedNode[], parameters: Parameters): SavedNode[] {
  const entries = Object.entries(parameters).map(([name, value]): EnvEntry => ({
    name,
    type: ENV_TYPES[typeof value] ?? 'str',
    value: String(value),
  }));
  const overridden = (entry: EnvEntry): EnvEntry => entries.find(({ name }) => name === entry.name) ?? entry;
  const nodes = flows.map((node) => (envOf(node).length > 0 ? { ...node, env: envOf(node).map(overridden) } : node));
  return entries.length === 0 ? nodes : [{ id: 'tickwire-parameters', type: 'global-config', env: entries }, ...nodes];
}

/** A slip in a name would give the same result for every value. */
export function unusedParameters(flows: readonly SavedNode[], parameters: Parameters): string[] {
  const words = new Set(JSON.stringify(flows).match(/\w+/g));
  return Object.keys(parameters).filter((name) => /^\w+$/.test(name) && !words.has(name));
}
