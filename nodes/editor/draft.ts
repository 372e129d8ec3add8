import { CREDENTIAL_NAMES } from '../../src/model/declaration';
import type { Values } from './field';
import type { EditorNode } from './red';

/** A connection for an admin route. With an id alone it is the deployed one. */
export interface Draft {
  id: string;
  config?: Values;
  credentials?: Values;
}

export function draftOf(id: string, values: Values): Draft {
  const entries = Object.entries(values);
  const isSecret = ([name]: [string, unknown]): boolean => CREDENTIAL_NAMES.some((secret) => secret === name);
  const config = Object.fromEntries(entries.filter((entry) => !isSecret(entry)));
  return { id, config, credentials: Object.fromEntries(entries.filter(isSecret)) };
}

/** A connection whose form is closed. Secrets typed since the last deploy exist only here in the editor. */
export function savedDraft(connection: EditorNode): Draft {
  const { id, changed, credentials } = connection;
  if (!changed) return { id };
  const properties = Object.keys(connection._def.defaults).map((name) => [name, connection[name]] as const);
  const secrets = CREDENTIAL_NAMES.map((name) => [name, credentials?.[name]] as const);
  return draftOf(id, Object.fromEntries([...properties, ...secrets]));
}
