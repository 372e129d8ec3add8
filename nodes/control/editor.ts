import { CONTROL_EVENTS } from '../../src/model/payloads';
import type { EditorType } from '../editor/register';
import { text } from '../editor/text';

export const control: EditorType = {
  node: 'control',
  palette: { color: '#c9ccd3', inputs: 1, outputs: 1 },
  connected: true,
  fields: [
    {
      name: 'events',
      control: 'checkboxes',
      fallback: CONTROL_EVENTS.filter((event) => event !== 'heartbeat'),
      choices: () => CONTROL_EVENTS,
    },
  ],
  describe: ({ venue }) => (venue ? text('control.of', { venue: venue.label }) : text('control.palette')),
};
