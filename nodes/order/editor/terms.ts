/** What the order form's other files ask of its values. */
import { isBlank } from '../../../src/model/typed';
import { lookUp } from '../../../src/model/wire';
import type { Scene } from '../../editor/field';
import { shown } from '../../editor/text';
import { ORDER_FIELDS, type OrderField } from '../fields';

export const EXITS = ['stopLoss', 'takeProfit', 'trailingStop'] as const;

export function isNewOrder({ values }: Scene): boolean {
  return values.action === 'place' || values.action === 'check';
}

export function isGiven({ values }: Scene, name: OrderField): boolean {
  return !isBlank(values[name]);
}

/** Whether the chosen action reads that field of the form. */
export function takes({ values }: Scene, name: OrderField): boolean {
  return values.source === 'form' && (lookUp(ORDER_FIELDS, values.action)?.includes(name) ?? true);
}

/** False where the value is only found as a message arrives. */
export function isFixed({ values }: Scene, name: OrderField): boolean {
  return ['str', 'num'].includes(shown(values[`${name}Type`]));
}
