import { readText } from '../../src/model/typed';

export const CONNECTION_TYPE = 'tickwire-connection';

type Inserts = Record<string, unknown>;

/** Node-RED files a package's strings under the id of its node set, which depends on how it was installed. */
function catalogueKey(key: string): string {
  return `${RED.nodes.registry.getNodeSetForType(CONNECTION_TYPE).id}:${key}`;
}

/** Plain text: put it in the page with `.text()`. */
export function text(key: string, inserts: Inserts = {}): string {
  return RED._(catalogueKey(key), inserts);
}

/** `""` where the catalogue has no such string. */
export function optionalText(key: string, inserts: Inserts = {}): string {
  const found = text(key, inserts);
  return found.endsWith(key) ? '' : found;
}

/** A saved property as a text box would show it. */
export function shown(value: unknown): string {
  if (Array.isArray(value)) return value.map(shown).join(', ');
  if (typeof value === 'object' && value !== null) return JSON.stringify(value);
  return typeof value === 'string' ? value : readText(value, 'A property');
}

/** Node-RED replaces such a value as it deploys, so nothing can be said of it here. */
export function isVariable(value: unknown): boolean {
  return typeof value === 'string' && /^(\$\{[^{}]+\}|\$\([^()]+\))$/.test(value);
}
