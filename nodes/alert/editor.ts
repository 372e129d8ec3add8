import { ALERT_RULES, COOLDOWN, HYSTERESIS, LEVEL, PERCENT, WINDOW } from '../../src/signals/alerts/rule';
import { durationLabel } from '../editor/duration';
import { durationField, numberField, type Scene } from '../editor/field';
import type { EditorType } from '../editor/register';
import { optionalText, shown, text } from '../editor/text';

const forRules =
  (...rules: string[]) =>
  (scene: Scene) =>
    rules.includes(shown(scene.values.rule));
const hasLevel = forRules('above', 'below', 'cross');

export const alert: EditorType = {
  node: 'alert',
  palette: { color: '#f4d36b', inputs: 1, outputs: 1 },
  connected: false,
  fields: [
    { name: 'rule', control: 'select', fallback: 'above', choices: () => ALERT_RULES },
    numberField('level', LEVEL, { control: 'typed', literal: 'num', used: hasLevel }),
    numberField('percent', PERCENT, { used: forRules('move') }),
    durationField('window', WINDOW, { used: forRules('move', 'silent') }),
    numberField('hysteresis', HYSTERESIS, { used: hasLevel }),
    durationField('cooldown', COOLDOWN),
  ],
  describe({ values }) {
    const inserts = {
      level: shown(values.level) || '?',
      percent: shown(values.percent) || '?',
      window: durationLabel(values.window, 's'),
    };
    return optionalText(`alert.labels.${shown(values.rule)}`, inserts) || text('alert.palette');
  },
};
