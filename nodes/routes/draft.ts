import type { NodeAPI } from 'node-red';
import { TickwireError, type ConnectionConfig, type Credentials } from '../../src';
import { readSettings } from '../../src/connection/settings';
import { ADDRESS_NAMES, CREDENTIAL_NAMES } from '../../src/model/declaration';
import { readText } from '../../src/model/typed';
import { isObject, type JsonObject } from '../../src/model/wire';
import { CONNECTION_TYPE, connectionConfig, type ConnectionNode } from '../connection/runtime';

/** What the editor holds in place of a secret that it never received. */
const STORED = '__PWRD__';

export function deployedConnection(RED: NodeAPI, id: unknown): ConnectionNode | undefined {
  const node = RED.nodes.getNode(readText(id, 'id')) as ConnectionNode | null;
  return node?.type === CONNECTION_TYPE ? node : undefined;
}

export function requireDeployed(RED: NodeAPI, id: unknown): ConnectionNode {
  const node = deployedConnection(RED, id);
  if (!node) throw new TickwireError('config', 'Deploy this connection first.');
  return node;
}

/** A deploy would replace `${NAME}`; a draft has not been through one. */
function withVariables(fields: JsonObject): JsonObject {
  const substitute = (value: unknown): unknown =>
    typeof value === 'string'
      ? value.replace(/^\$\{([^{}]+)\}$/, (whole, name: string) => process.env[name] ?? whole)
      : value;
  return Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, substitute(value)]));
}

function sameAddresses(draft: ConnectionConfig, deployed: ConnectionConfig): boolean {
  const [asked, stored] = [readSettings(draft), readSettings(deployed)];
  return (
    asked.declaration === stored.declaration &&
    ADDRESS_NAMES.every(
      (name) => asked.addresses[name] === undefined || asked.addresses[name] === stored.addresses[name],
    )
  );
}

/** The connection form as it stands. Stored secrets are added only for the addresses that were stored with them. */
export function readDraft(RED: NodeAPI, body: JsonObject): ConnectionConfig {
  const id = readText(body.id, 'id');
  if (!isObject(body.config)) {
    const { properties, credentials } = requireDeployed(RED, id);
    return connectionConfig(RED, properties, id, { ...credentials });
  }
  const typed = withVariables(isObject(body.credentials) ? body.credentials : {});
  const credentials: Credentials = {};
  const draft = connectionConfig(RED, withVariables(body.config), id, credentials);
  const deployed = deployedConnection(RED, id);
  const { login, declaration, environment } = readSettings(draft);
  const { required = [], optional = [] } = declaration.logins.find(({ kind }) => kind === login) ?? {};
  const used = environment === 'simulator' ? [] : [...required, ...optional];

  for (const name of CREDENTIAL_NAMES.filter((name) => used.includes(name))) {
    const value = typed[name];
    const stored = deployed?.credentials?.[name];
    if (typeof value === 'string' && value !== STORED) credentials[name] = value;
    else if (!deployed || !stored) continue;
    else if (sameAddresses(draft, connectionConfig(RED, deployed.properties, id, {}))) credentials[name] = stored;
    else {
      const advice = `Enter ${name} again, or deploy first.`;
      throw new TickwireError('config', `Stored secrets are sent only to the addresses stored with them. ${advice}`);
    }
  }
  return draft;
}
