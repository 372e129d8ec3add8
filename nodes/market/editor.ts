import { DEPTH, THROTTLE } from '../../src/market/options';
import { readList } from '../../src/model/typed';
import { durationField, numberField, type Scene } from '../editor/field';
import type { EditorType } from '../editor/register';
import { shown, text } from '../editor/text';
import { intervalField, offered, symbolField, symbolsLabel, venueText } from '../editor/venues';

const onChannel = (channel: string) => (scene: Scene) => scene.values.channel === channel;

export const market: EditorType = {
  node: 'market',
  palette: { color: '#8fd0b4', inputs: 1, outputs: 1 },
  connected: true,
  fields: [
    symbolField('symbols', 'list', {
      check: (value) => readList(value, 'symbols'),
      hint: (scene) => `${venueText(scene, 'symbols')} ${text('market.symbols.hint')}`,
    }),
    {
      name: 'channel',
      control: 'select',
      fallback: 'quote',
      choices: (scene) => offered(scene, ({ channels }) => channels),
    },
    intervalField(onChannel('candle')),
    numberField('depth', DEPTH, { used: onChannel('book') }),
    durationField('throttle', THROTTLE, { unit: 'ms', initial: '1000', used: (scene) => !onChannel('trade')(scene) }),
    { name: 'output', control: 'select', fallback: 'object', choices: () => ['object', 'price'] },
    { name: 'raw', control: 'checkbox', fallback: false },
  ],
  describe: ({ values: { symbols, channel, interval } }) =>
    `${symbolsLabel(symbols)} ${channel === 'candle' ? `${shown(interval)} ` : ''}${shown(channel)}`,
};
