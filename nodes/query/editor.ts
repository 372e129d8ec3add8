import { TRADE_STATUSES } from '../../src/model/payloads';
import { isBlank, readNumber, readObject, readTime } from '../../src/model/typed';
import { lookUp } from '../../src/model/wire';
import type { Field, Scene } from '../editor/field';
import type { EditorType } from '../editor/register';
import { shown, text } from '../editor/text';
import { intervalField, offered, symbolField } from '../editor/venues';
import { QUERY_FIELDS, type QueryField } from './fields';

const takes = (name: QueryField) => (scene: Scene) => lookUp(QUERY_FIELDS, scene.values.query)?.includes(name) ?? false;

/** Any of them may be left for the message to fill. */
function argument(
  name: QueryField,
  read?: (value: unknown, name: string) => unknown,
  control: Field['control'] = 'text',
): Field {
  return { name, control, used: takes(name), check: (value) => isBlank(value) || read?.(value, name) };
}

export const query: EditorType = {
  node: 'query',
  palette: { color: '#c9b3e6', inputs: 1, outputs: 1 },
  connected: true,
  fields: [
    {
      name: 'query',
      control: 'select',
      fallback: 'quote',
      choices: (scene) => [...offered(scene, ({ queries }) => queries), 'msg'],
    },
    symbolField('symbol', 'one', { used: takes('symbol') }),
    argument('strategy'),
    {
      // The editor keeps a node's own status under `status`.
      name: 'tradeStatus',
      control: 'select',
      fallback: 'any',
      used: takes('tradeStatus'),
      choices: () => ['any', ...TRADE_STATUSES],
    },
    argument('text'),
    argument('orderId'),
    argument('clientOrderId'),
    intervalField(takes('interval')),
    argument('limit', (value, name) => readNumber(value, name, { min: 1, max: 50_000, whole: true })),
    argument('from', readTime),
    argument('to', readTime),
    argument('native', readObject, 'lines'),
  ],
  describe: (scene) =>
    scene.values.query === 'msg'
      ? text('query.palette')
      : text('query.get', {
          what: `${takes('symbol')(scene) ? shown(scene.values.symbol) : ''} ${shown(scene.values.query)}`,
        }),
};
