import { isBlank, readNumber } from '../../../src/model/typed';
import { readLevels } from '../../../src/signals/alerts/levels';
import {
  ALERT_RULES,
  COOLDOWN,
  CROSS_DIRECTIONS,
  HYSTERESIS,
  isFieldName,
  LEVEL,
  PERCENT,
  WINDOW,
} from '../../../src/signals/alerts/rule';
import { completeRow, matching } from '../../editor/completion';
import { durationLabel } from '../../editor/duration';
import { durationField, numberField, refuse, required, type Scene } from '../../editor/field';
import type { Form } from '../../editor/form';
import { entriesOf } from '../../editor/list';
import type { EditorType } from '../../editor/register';
import { optionalText, shown, text } from '../../editor/text';
import { levelEntry } from './levels';
import { allFields, mainFields } from './upstream';

const forRules =
  (...rules: string[]) =>
  (scene: Scene) =>
    rules.includes(shown(scene.values.rule));
const hasLevel = forRules('above', 'below', 'cross');
const countLevels = ({ values }: Scene): number => entriesOf(values.levels)?.length ?? 1;
const isPlainType = (type: unknown): boolean => type === 'str' || type === 'num';

function checkLevel(value: unknown, scene: Scene): void {
  if (countLevels(scene) === 0) required(value);
  if (!isBlank(value) && !isFieldName(shown(value))) readNumber(value, 'level', LEVEL);
}

/** A cross of two fields counts as soon as it happens. */
function usualHysteresis({ values }: Scene): string {
  const levelMoves = !isPlainType(values.levelType) || isFieldName(shown(values.level));
  return !isBlank(values.watch) && levelMoves ? '0' : shown(HYSTERESIS.fallback);
}

/** Completes the fields of the nodes that are wired in, and says so when a name is none of them. */
function offerFields(form: Form, name: 'watch' | 'level'): void {
  const row = form.row(name);
  const fields = allFields(form.node);
  const words = (): string[] =>
    form.read()[`${name}Type`] === 'msg' ? fields.map((field) => `payload.${field}`) : fields;
  if (fields.length === 0) return;
  completeRow(row, (typed, done) => done(matching(words(), typed)), ['str', 'num', 'msg']);

  const note = $('<div class="tickwire-hint tickwire-fields">').appendTo(row.control.input.parent());
  form.watch(({ values }) => {
    const typed = shown(values[name]).trim();
    const namesField = isPlainType(values[`${name}Type`]) && isFieldName(typed);
    const isStray = namesField && !fields.includes(typed) && !row.textBox.is(':focus');
    const inserts = { field: typed, fields: mainFields(form.node).join(', ') };
    note.text(text(isStray ? 'alert.strayField' : 'alert.fields', inserts)).toggleClass('tickwire-warning', isStray);
  });
}

function describe(scene: Scene): string {
  const { rule, direction, watch, level, percent, window } = scene.values;
  const short = (source: unknown): string => shown(source).replace(/^payload\./, '');
  const key = rule === 'cross' && direction !== 'both' ? `cross_${shown(direction)}` : shown(rule);
  const condition = optionalText(`alert.labels.${key}`, {
    level: countLevels(scene) > 0 ? text('alert.labels.ownLevels') : short(level) || '?',
    percent: shown(percent) || '?',
    window: durationLabel(window, 's'),
  });
  return condition ? `${short(watch)} ${condition}` : text('alert.palette');
}

export const alert: EditorType = {
  node: 'alert',
  palette: { color: '#f4d36b', inputs: 1, outputs: 1 },
  connected: false,
  fields: [
    {
      name: 'watch',
      control: 'typed',
      literalLabel: 'alert.watch.literal',
      check: (value) => isBlank(value) || isFieldName(shown(value)) || refuse('alert.watch.bad'),
    },
    { name: 'rule', control: 'select', fallback: 'above', choices: () => ALERT_RULES },
    {
      name: 'direction',
      control: 'select',
      fallback: 'both',
      used: forRules('cross'),
      choices: () => CROSS_DIRECTIONS,
    },
    {
      name: 'level',
      control: 'typed',
      literal: 'num',
      literalLabel: 'alert.level.literal',
      numeric: true,
      used: hasLevel,
      check: checkLevel,
      placeholder: (scene) => (countLevels(scene) > 0 ? text('alert.level.others') : ''),
    },
    { name: 'levels', control: 'list', initial: [], used: hasLevel, entry: levelEntry, check: readLevels },
    numberField('percent', PERCENT, { used: forRules('move') }),
    durationField('window', WINDOW, { used: forRules('move', 'silent') }),
    numberField('hysteresis', HYSTERESIS, { used: hasLevel, fallback: '', placeholder: usualHysteresis }),
    durationField('cooldown', COOLDOWN),
  ],
  describe,
  prepare(form) {
    offerFields(form, 'watch');
    offerFields(form, 'level');
  },
};
