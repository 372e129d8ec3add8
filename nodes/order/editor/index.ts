import { showStakes } from '../../editor/banner';
import type { Scene } from '../../editor/field';
import type { Form } from '../../editor/form';
import type { EditorType } from '../../editor/register';
import { text } from '../../editor/text';
import { findConnection, stakesOf, type Stakes } from '../../editor/venues';
import { FIELDS } from './fields';
import { describeOrder } from './label';
import { EXITS, isGiven, takes } from './terms';

function stakes({ values }: Scene): Stakes | undefined {
  const connection = findConnection(values.connection);
  return connection && stakesOf(connection);
}

/** Who will hold the exits that are filled in, or all of them while none is. */
function whereExitsAreHeld(scene: Scene): string {
  const { venue } = scene;
  const mode = stakes(scene);
  if (mode === 'paper' || mode === 'backtest') return text(`order.held.${mode}`);
  if (!venue) return '';
  const given = EXITS.filter((exit) => isGiven(scene, exit));
  const exits = given.length > 0 ? given : EXITS;
  const held = exits.filter((exit) => venue.heldExits?.includes(exit));
  const watched = exits.filter((exit) => !held.includes(exit));
  const sentence = (key: string, names: readonly string[]): string => {
    const list = new Intl.ListFormat('en-GB').format(names.map((name) => text(`order.held.${name}`)));
    return names.length === 0 ? '' : text(`order.held.${key}`, { venue: venue.label, exits: list });
  };
  return `${sentence('venue', held)} ${sentence('watched', watched)}`.trim();
}

/** Your own id is a rare field of a new order, but a usual way to name an order that exists. */
function placeOwnId(form: Form, scene: Scene): void {
  const ownId = form.row('clientOrderId').element;
  const neighbour = takes(scene, 'orderId') ? form.row('orderId').element : form.root.find('summary');
  if (!neighbour.next().is(ownId)) neighbour.after(ownId);
}

export const order: EditorType = {
  node: 'order',
  palette: { color: '#f2a97e', inputs: 1, outputs: 1 },
  connected: true,
  fields: FIELDS,
  stakes,
  describe: describeOrder,
  prepare: (form) =>
    form.watch((scene) => {
      showStakes(form.root.find('.tickwire-banner'), stakes(scene));
      form.root.find('.tickwire-held').text(whereExitsAreHeld(scene));
      placeOwnId(form, scene);
    }),
};
