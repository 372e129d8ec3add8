import { readCurrency, THROTTLE } from '../../src/account/portfolio/fields';
import { durationField, refuse, required, type ListEntry, type OpenForm } from '../editor/field';
import { entriesOf } from '../editor/list';
import type { EditorNode } from '../editor/red';
import type { EditorType } from '../editor/register';
import { CONNECTION_TYPE, isVariable, shown, text } from '../editor/text';
import { findConnection } from '../editor/venues';

const TYPE = 'tickwire-portfolio';
/** What Node-RED's list of config nodes holds for "none". */
const NO_CHOICE = '_ADD_';
let entriesMade = 0;

/** Node-RED's own picker, with its buttons to edit and add a connection. It finds its input by id. */
function connectionEntry(saved: unknown, parent: JQuery, { node, read }: OpenForm): ListEntry {
  const property = `connection${entriesMade++}`;
  const chosen = saved ?? firstUnlisted(node, read().connections);
  $('<input type="text" style="width: 100%">').attr('id', `tickwire-${property}`).appendTo(parent);
  RED.editor.prepareConfigNodeSelect({ ...node, [property]: chosen }, property, CONNECTION_TYPE, 'tickwire');
  return {
    read(): unknown {
      const id = parent.find('select').val();
      // A connection that is gone stays in the list, to be marked, until another is chosen.
      return id === NO_CHOICE || id === null ? missing(saved) : id;
    },
  };
}

function missing(id: unknown): unknown {
  return findConnection(id) ? undefined : id;
}

function firstUnlisted(node: EditorNode, listed: unknown): string | undefined {
  const free: string[] = [];
  RED.nodes.eachConfig(({ id, type, z }) => {
    const isInReach = !z || z === node.z;
    if (type === CONNECTION_TYPE && isInReach && !entriesOf(listed)?.includes(id)) free.push(id);
  });
  return free[0];
}

function checkConnections(value: unknown): void {
  const ids = entriesOf(value) ?? [value];
  if (ids.length === 0) refuse('portfolio.connections.none');
  if (ids.some((id) => !isVariable(id) && !findConnection(id))) refuse('portfolio.connections.gone');
  if (new Set(ids).size < ids.length) refuse('portfolio.connections.twice');
}

export const portfolio: EditorType = {
  node: 'portfolio',
  palette: { color: '#8fcfd9', inputs: 1, outputs: 1 },
  connected: false,
  fields: [
    {
      name: 'connections',
      control: 'list',
      initial: [],
      refersTo: `${CONNECTION_TYPE}[]`,
      entry: connectionEntry,
      check: checkConnections,
    },
    {
      name: 'currency',
      control: 'text',
      check(value) {
        required(value);
        readCurrency(value);
      },
    },
    durationField('throttle', THROTTLE),
  ],
  describe: ({ values }) =>
    shown(values.currency) ? text('portfolio.total', { currency: shown(values.currency) }) : text('portfolio.palette'),
};

/** Node-RED does not count a node that names connections in a list as their user, and would call them unused. */
export function countPortfoliosAsUsers(): void {
  function recount(node: EditorNode, listed: unknown): void {
    if (node.type !== TYPE) return;
    RED.nodes.eachConfig((connection) => {
      const { users = [] } = connection;
      const uses = entriesOf(listed)?.includes(connection.id) ?? false;
      if (uses === users.includes(node)) return;
      connection.users = uses ? [...users, node] : users.filter((user) => user !== node);
      RED.events.emit('nodes:change', connection);
    });
  }
  RED.events.on('nodes:add', (node) => recount(node, node.connections));
  RED.events.on('nodes:change', (node) => recount(node, node.connections));
  RED.events.on('nodes:remove', (node) => recount(node, []));
}
