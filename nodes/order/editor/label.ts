import type { Scene } from '../../editor/field';
import { optionalText, shown, text } from '../../editor/text';
import type { OrderField } from '../fields';
import { EXITS, isFixed, isGiven, takes } from './terms';

/** Empty for a field that is not used. One that a message fills shows as `…`. */
function term(scene: Scene, name: OrderField): string {
  if (!takes(scene, name) || !isGiven(scene, name)) return '';
  return isFixed(scene, name) ? shown(scene.values[name]).trim() : '…';
}

function phrase(scene: Scene, name: OrderField): string {
  const value = term(scene, name);
  return value && text(`order.labels.${name}`, { value });
}

function verb(scene: Scene): string {
  const action = shown(scene.values.action);
  const isSpelledOut = action === 'place' && term(scene, 'symbol') !== '';
  if (!isSpelledOut) return optionalText(`order.labels.${action}`) || text('order.palette');
  return `${optionalText(`order.labels.types.${term(scene, 'orderType')}`)} ${term(scene, 'side')}`;
}

/** `market buy BTCUSDT for 100, SL 5%, TP 10%`, `limit sell 0.1 BTCUSDT at 70000`. */
export function describeOrder(scene: Scene): string {
  if (scene.values.action === 'msg') return text('order.palette');
  const amounts = (['value', 'stopPrice', 'price'] as const).map((name) => phrase(scene, name));
  const order = [verb(scene), term(scene, 'quantity'), term(scene, 'symbol'), ...amounts].filter(Boolean).join(' ');
  return [order, ...EXITS.map((name) => phrase(scene, name))].filter(Boolean).join(', ');
}
