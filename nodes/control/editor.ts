import { COMMANDS, CONTROL_EVENTS } from '../../src/model/payloads';
import type { EditorType } from '../editor/register';
import { optionalText, shown, text } from '../editor/text';

export const control: EditorType = {
  node: 'control',
  palette: { color: '#c9ccd3', inputs: 1, outputs: 1 },
  connected: true,
  fields: [
    { name: 'action', control: 'select', fallback: 'msg', choices: () => ['msg', ...COMMANDS] },
    {
      name: 'events',
      control: 'checkboxes',
      fallback: CONTROL_EVENTS.filter((event) => event !== 'heartbeat' && event !== 'rehearsal-finished'),
      initial: CONTROL_EVENTS.filter((event) => event !== 'heartbeat'),
      choices: () => CONTROL_EVENTS,
    },
  ],
  describe: ({ venue, values }) =>
    optionalText(`control.labels.${shown(values.action)}`) ||
    (venue ? text('control.of', { venue: venue.label }) : text('control.palette')),
};
