import { ACCOUNT_KINDS } from '../../src/model/payloads';
import { readList } from '../../src/model/typed';
import { refuse } from '../editor/field';
import type { EditorType } from '../editor/register';
import { shown, text } from '../editor/text';
import { offered, symbolField } from '../editor/venues';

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
      choices: () => ACCOUNT_KINDS,
      choiceLabel: (kind, scene) =>
        offered<string>(scene, ({ accountKinds }) => accountKinds).includes(kind)
          ? ''
          : text('account.kinds.lacking', { kind }),
      check: (value) => readList(value, 'kinds').length > 0 || refuse('account.kinds.none'),
    },
    symbolField('symbols', 'list', { placeholder: () => text('common.all') }),
    { name: 'raw', control: 'checkbox', fallback: false },
  ],
  describe: ({ values: { kinds } }) =>
    Array.isArray(kinds) && kinds.length < ACCOUNT_KINDS.length
      ? text('account.some', { kinds: shown(kinds) })
      : text('account.palette'),
};
