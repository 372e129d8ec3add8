import { SIDES } from '../../../src/model/payloads';
import { isBlank, readFlag, readObject } from '../../../src/model/typed';
import { readExitLevel, readPositive, readSize } from '../../../src/trading/request/amounts';
import { refuse, required, type Field, type Scene } from '../../editor/field';
import { shown, text } from '../../editor/text';
import { offered, symbolField } from '../../editor/venues';
import type { OrderField } from '../fields';
import { EXITS, isFixed, isGiven, isNewOrder, takes } from './terms';

const ORDER_TERMS: readonly OrderField[] = ['quantity', 'price', 'stopPrice', 'timeInForce', 'round', 'native'];

const actsOnHolding = ({ values }: Scene): boolean => values.action === 'close' || values.action === 'protect';
const cannotAmend = ({ venue }: Scene): boolean => venue?.actions.includes('amend') === false;

/** A venue that cannot amend an order can still have a bracket's exits amended. */
function isUnamendable(scene: Scene, name: OrderField): boolean {
  return scene.values.action === 'amend' && cannotAmend(scene) && ORDER_TERMS.includes(name);
}

/** One that does not apply is hidden, unless it holds something, which the runtime would refuse. */
function typed(name: OrderField, more: Partial<Field> = {}): Field {
  const isSet = (scene: Scene): boolean => isGiven(scene, name) && scene.values[name] !== more.fallback;
  return {
    name,
    control: 'typed',
    ...more,
    used(scene) {
      const applies = !isUnamendable(scene, name) && (more.used?.(scene) ?? true);
      return takes(scene, name) && (applies || isSet(scene));
    },
    check(value, scene) {
      if (isUnamendable(scene, name)) refuse('order.noAmend');
      more.check?.(value, scene);
    },
  };
}

function checkSize(value: unknown, name: 'quantity' | 'value', scene: Scene): void {
  const isShare = readSize(value, name)?.share !== undefined;
  if (isShare && scene.values.action === 'amend') refuse('order.noShare');
}

function checkQuantity(value: unknown, scene: Scene): void {
  if (isNewOrder(scene) && isBlank(value) === !isGiven(scene, 'value')) {
    refuse(isBlank(value) ? 'order.sizeNeeded' : 'order.quantityOrValue');
  }
  checkSize(value, 'quantity', scene);
}

function checkSymbol(value: unknown, scene: Scene): void {
  const { action, all } = scene.values;
  if (isNewOrder(scene) || actsOnHolding(scene)) required(value);
  if (action !== 'cancelAll') return;
  if (all === 'false' && isBlank(value)) refuse('order.symbolNeeded');
  if (all === 'true' && !isBlank(value)) refuse('order.symbolOrAll');
}

function checkReference(value: unknown, scene: Scene): void {
  const isNamed = !isBlank(value) || isGiven(scene, 'clientOrderId');
  if (!isNamed && scene.values.action !== 'msg') refuse('order.reference');
}

function priceField(name: 'price' | 'stopPrice', types: readonly string[]): Field {
  const needed = (scene: Scene): boolean | undefined =>
    isNewOrder(scene) && isFixed(scene, 'orderType') ? types.includes(shown(scene.values.orderType)) : undefined;
  return typed(name, {
    numeric: true,
    used: (scene) => needed(scene) !== false,
    check(value, scene) {
      if (needed(scene) === true) required(value);
      if (needed(scene) === false) refuse('order.unusedPrice');
      if (!isBlank(value)) readPositive(value, name);
    },
  });
}

function exitField(name: (typeof EXITS)[number]): Field {
  return typed(name, {
    numeric: true,
    placeholder: ({ values }) => text(values.action === 'amend' ? 'order.keptExit' : `order.${name}.placeholder`),
    check(value, scene) {
      const lacksExits = scene.values.action === 'protect' && !EXITS.some((exit) => isGiven(scene, exit));
      if (lacksExits && name === 'stopLoss') refuse('order.exitNeeded');
      readExitLevel(value, name);
    },
  });
}

const canTrail = (scene: Scene): boolean => isGiven(scene, 'trailingStop') || scene.values.action === 'amend';

/** `initial` is given for one that a new order needs. */
function choiceField(name: OrderField, list: (scene: Scene) => readonly string[], initial?: string): Field {
  return typed(name, {
    initial,
    choices: (scene) => (initial && isNewOrder(scene) ? list(scene) : ['', ...list(scene)]),
  });
}

function flagField(name: OrderField, used?: (scene: Scene) => boolean): Field {
  return typed(name, {
    fallback: 'false',
    used,
    choices: () => ['false', 'true'],
    spell: (value) => String(readFlag(value, name)),
    choiceLabel: (choice) => text(`common.${choice}`),
  });
}

export const FIELDS: readonly Field[] = [
  {
    name: 'action',
    control: 'select',
    fallback: 'place',
    choices: (scene) => [...new Set([...offered(scene, ({ actions }) => actions), 'amend', 'msg'])],
    choiceLabel: (choice, scene) => (choice === 'amend' && cannotAmend(scene) ? text('order.action.amendExits') : ''),
  },
  { name: 'source', control: 'select', fallback: 'payload', initial: 'form', choices: () => ['form', 'payload'] },
  typed('orderId', { check: (value, scene) => actsOnHolding(scene) || checkReference(value, scene) }),
  symbolField('symbol', 'one', typed('symbol', { check: checkSymbol })),
  flagField('all'),
  flagField('exits'),
  choiceField('side', () => SIDES, 'buy'),
  choiceField('orderType', (scene) => offered(scene, ({ orderTypes }) => orderTypes), 'market'),
  typed('quantity', {
    numeric: true,
    check: checkQuantity,
    placeholder(scene) {
      if (scene.values.action === 'amend') return '';
      return text(actsOnHolding(scene) ? 'order.quantity.ofHolding' : 'order.quantity.example');
    },
  }),
  typed('value', { numeric: true, check: (value, scene) => checkSize(value, 'value', scene) }),
  priceField('price', ['limit', 'stopLimit']),
  priceField('stopPrice', ['stop', 'stopLimit']),
  ...EXITS.map(exitField),
  typed('trailAfter', {
    numeric: true,
    used: canTrail,
    check(value, scene) {
      if (!canTrail(scene)) refuse('order.noTrail');
      readExitLevel(value, 'trailAfter');
    },
  }),
  choiceField('timeInForce', (scene) => offered(scene, ({ timesInForce }) => timesInForce)),
  flagField('reduceOnly'),
  typed('tradeId'),
  flagField('postOnly', ({ venue }) => venue?.postOnly ?? true),
  flagField('round'),
  flagField('allowDelayed', (scene) => !isFixed(scene, 'orderType') || scene.values.orderType === 'market'),
  typed('clientOrderId', {
    hint: (scene) => text(takes(scene, 'orderId') ? 'order.clientOrderId.names' : 'order.clientOrderId.once'),
  }),
  typed('native', { check: (value) => isBlank(value) || readObject(value, 'native') }),
  {
    name: 'guard',
    control: 'checkbox',
    fallback: false,
    initial: true,
    used: (scene) => actsOnHolding(scene) || ['place', 'msg'].includes(shown(scene.values.action)),
  },
];
