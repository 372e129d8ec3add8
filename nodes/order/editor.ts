import { big } from '../../src/model/decimal';
import { SIDES } from '../../src/model/payloads';
import { isBlank, readAmount, readFlag, readObject } from '../../src/model/typed';
import { lookUp } from '../../src/model/wire';
import { showStakes } from '../editor/banner';
import { refuse, required, type Field, type Scene } from '../editor/field';
import type { EditorType } from '../editor/register';
import { shown, text } from '../editor/text';
import { findConnection, offered, stakesOf, symbolField, type Stakes } from '../editor/venues';
import { ORDER_FIELDS, type OrderField } from './fields';

const isNew = ({ values }: Scene): boolean => values.action === 'place' || values.action === 'check';
const isGiven = ({ values }: Scene, name: OrderField): boolean => !isBlank(values[name]);

function takes({ values }: Scene, name: OrderField): boolean {
  return values.source === 'form' && (lookUp(ORDER_FIELDS, values.action)?.includes(name) ?? true);
}

function typed(name: OrderField, more: Partial<Field> = {}): Field {
  return { name, control: 'typed', used: (scene) => takes(scene, name), ...more };
}

function checkAmount(value: unknown, name: string): void {
  if (!isBlank(value) && big(readAmount(value, name)).lte(0)) refuse('order.positive');
}

/** One that the order's type does not use is hidden, unless it holds something, which the runtime would refuse. */
function priceField(name: 'price' | 'stopPrice', types: readonly string[]): Field {
  const needed = (scene: Scene): boolean | undefined =>
    isNew(scene) && ['str', 'num'].includes(shown(scene.values.orderTypeType))
      ? types.includes(shown(scene.values.orderType))
      : undefined;
  return typed(name, {
    used: (scene) => takes(scene, name) && (needed(scene) !== false || isGiven(scene, name)),
    check(value, scene) {
      if (needed(scene) === true) required(value);
      if (needed(scene) === false) refuse('order.unusedPrice');
      checkAmount(value, name);
    },
  });
}

function choiceField(name: OrderField, list: (scene: Scene) => readonly string[], needed: boolean): Field {
  return typed(name, { choices: (scene) => (needed && isNew(scene) ? list(scene) : ['', ...list(scene)]) });
}

function flagField(name: OrderField, offeredBy: (scene: Scene) => boolean = () => true): Field {
  return typed(name, {
    fallback: 'false',
    used: (scene) => takes(scene, name) && (offeredBy(scene) || scene.values[name] !== 'false'),
    choices: () => ['false', 'true'],
    spell: (value) => String(readFlag(value, name)),
    choiceLabel: (choice) => text(`common.${choice}`),
  });
}

function checkSymbol(value: unknown, scene: Scene): void {
  if (isNew(scene)) required(value);
  const all = scene.values.all;
  if (
    scene.values.action === 'cancelAll' &&
    (all === 'true' || all === 'false') &&
    isBlank(value) === (all === 'false')
  )
    refuse('order.symbolOrAll');
}

function stakes({ values }: Scene): Stakes | undefined {
  const connection = findConnection(values.connection);
  return connection && stakesOf(connection);
}

export const order: EditorType = {
  node: 'order',
  palette: { color: '#f2a97e', inputs: 1, outputs: 1 },
  connected: true,
  fields: [
    {
      name: 'action',
      control: 'select',
      fallback: 'place',
      choices: (scene) => [...offered(scene, ({ actions }) => actions), 'msg'],
    },
    { name: 'source', control: 'select', fallback: 'payload', choices: () => ['payload', 'form'] },
    typed('orderId', {
      check: (value, scene) =>
        scene.values.action === 'msg' ||
        !isBlank(value) ||
        isGiven(scene, 'clientOrderId') ||
        refuse('order.reference'),
    }),
    symbolField('symbol', 'one', typed('symbol', { check: checkSymbol })),
    flagField('all'),
    choiceField('side', () => SIDES, true),
    choiceField('orderType', (scene) => offered(scene, ({ orderTypes }) => orderTypes), true),
    typed('quantity', {
      check(value, scene) {
        if (isNew(scene) && isBlank(value) !== isGiven(scene, 'value')) refuse('order.quantityOrValue');
        checkAmount(value, 'quantity');
      },
    }),
    typed('value', { check: (value) => checkAmount(value, 'value') }),
    priceField('price', ['limit', 'stopLimit']),
    priceField('stopPrice', ['stop', 'stopLimit']),
    choiceField('timeInForce', (scene) => offered(scene, ({ timesInForce }) => timesInForce), false),
    flagField('postOnly', ({ venue }) => venue?.postOnly ?? true),
    flagField('round'),
    typed('clientOrderId', {
      hint: (scene) => text(isNew(scene) ? 'order.clientOrderId.once' : 'order.clientOrderId.names'),
    }),
    typed('native', { check: (value) => isBlank(value) || readObject(value, 'native') }),
  ],
  stakes,
  describe(scene) {
    const { values } = scene;
    const literal = (name: OrderField): string =>
      takes(scene, name) && values[`${name}Type`] === 'str' ? shown(values[name]) : '';
    const terms = [literal('side'), literal('quantity'), literal('symbol')].join(' ').trim();
    if (values.action === 'place' && literal('side')) return terms;
    return values.action === 'msg' ? text('order.palette') : `${text(`order.labels.${shown(values.action)}`)} ${terms}`;
  },
  prepare: (form) => form.watch((scene) => showStakes(form.root.find('.tickwire-banner'), stakes(scene))),
};
