import { ORIGINS } from '../../src/account/options';
import { ACCOUNT_KINDS, ORDER_STATUSES, SIDES, WATCHABLE_KINDS } from '../../src/model/payloads';
import { readList } from '../../src/model/typed';
import { refuse, type Scene } from '../editor/field';
import type { EditorType } from '../editor/register';
import { shown, text } from '../editor/text';
import { offered, symbolField } from '../editor/venues';

const watches =
  (...kinds: string[]) =>
  ({ values }: Scene): boolean =>
    !Array.isArray(values.kinds) || kinds.some((kind) => (values.kinds as unknown[]).includes(kind));

export const account: EditorType = {
  node: 'account',
  palette: { color: '#9fc2ec', inputs: 0, outputs: 1 },
  connected: true,
  fields: [
    {
      name: 'kinds',
      control: 'checkboxes',
      fallback: ACCOUNT_KINDS,
      // A flow keeps working when its connection moves to a venue that has no positions, so all kinds stay on offer.
      choices: () => WATCHABLE_KINDS,
      choiceLabel: (kind, scene) =>
        kind === 'bracket' ||
        kind === 'closedTrade' ||
        offered<string>(scene, ({ accountKinds }) => accountKinds).includes(kind)
          ? ''
          : text('account.kinds.lacking', { kind }),
      check: (value) => readList(value, 'kinds').length > 0 || refuse('account.kinds.none'),
    },
    symbolField('symbols', 'list', { placeholder: () => text('common.all') }),
    { name: 'snapshot', control: 'checkbox', fallback: true },
    {
      name: 'sides',
      control: 'checkboxes',
      fallback: [],
      used: watches('order', 'fill', 'bracket', 'closedTrade'),
      choices: () => SIDES,
    },
    { name: 'statuses', control: 'checkboxes', fallback: [], used: watches('order'), choices: () => ORDER_STATUSES },
    {
      name: 'origin',
      control: 'select',
      fallback: 'any',
      used: watches('order', 'fill'),
      choices: () => ORIGINS,
    },
    { name: 'raw', control: 'checkbox', fallback: false },
  ],
  describe: ({ values: { kinds } }) =>
    Array.isArray(kinds) && shown(kinds) !== shown(ACCOUNT_KINDS)
      ? text('account.some', { kinds: shown(kinds) })
      : text('account.palette'),
};
