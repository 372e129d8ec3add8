import { readList } from '../../src/model/typed';
import { duration } from './duration';
import { typeOf, type BuildControl, type Choice, type Field } from './field';
import { entriesOf, listControl } from './list';
import type { InputType } from './red';
import { isVariable, shown, text } from './text';

function withKept(choices: readonly Choice[], present: readonly string[]): Choice[] {
  const kept = present.filter((value) => !choices.some((choice) => choice.value === value));
  const label = (value: string): string =>
    value === '' ? text('common.choose') : isVariable(value) ? value : text('common.kept', { value });
  return [...choices, ...kept.map((value) => ({ value, label: label(value) }))];
}

function textBox(markup: string): BuildControl {
  return ({ name }, values, parent) => {
    const input = $(markup).val(shown(values[name])).appendTo(parent);
    return { input, read: () => ({ [name]: input.val() }) };
  };
}

const secret: BuildControl = (field, values, parent, form) => {
  const control = textBox('<input type="password" autocomplete="new-password">')(field, values, parent, form);
  // What is pasted must replace the stand-in for a stored secret, not be added to it.
  control.input.on('focus click', () => (control.input[0] as HTMLInputElement).select());
  return control;
};

const select: BuildControl = ({ name }, values, parent) => {
  const input = $('<select>').appendTo(parent);
  const present = (): string => shown(input.children().length > 0 ? input.val() : values[name]);
  return {
    input,
    read: () => ({ [name]: present() }),
    offer(choices): void {
      const value = present();
      const options = withKept(choices, [value]).map((choice) => $('<option>').val(choice.value).text(choice.label));
      input.empty().append(options).val(value);
    },
  };
};

const checkbox: BuildControl = ({ name }, values, parent) => {
  const saved = values[name];
  const input = $('<input type="checkbox">').appendTo(parent);
  input.prop({ checked: saved === true, indeterminate: typeof saved !== 'boolean' });
  return { input, read: () => ({ [name]: input.prop('indeterminate') ? saved : input.is(':checked') }) };
};

const checkboxes: BuildControl = ({ name }, values, parent) => {
  const input = $('<div class="tickwire-checkboxes" role="group">').appendTo(parent);
  const saved = values[name];
  const variable = isVariable(saved) ? shown(saved) : undefined;
  const boxes = (): HTMLInputElement[] => input.find('input').toArray();
  const ticked = (): string[] => {
    if (boxes().length === 0) return variable ? [variable] : readList(shown(saved), name);
    return boxes().flatMap((box) => (box.checked ? [box.value] : []));
  };
  return {
    input,
    read: () => ({ [name]: variable && ticked().join() === variable ? variable : ticked() }),
    offer(choices): void {
      const present = ticked();
      const labels = withKept(choices, present).map(({ value, label }) => {
        const box = $('<input type="checkbox">').val(value).prop('checked', present.includes(value));
        return $('<label>').append(box, $('<span>').text(label));
      });
      input.empty().append(labels);
    },
  };
};

const SOURCES = ['msg', 'flow', 'global', 'env', 'jsonata'];
const OTHER_TYPES = ['str', 'num', 'bool', 'json'];

const typed: BuildControl = (field, values, parent) => {
  const { name, literal = 'str', literalLabel } = field;
  const savedType = typeOf(field, values);
  const others = savedType !== literal && OTHER_TYPES.includes(savedType) ? [savedType] : [];
  // Node-RED's own number type would mark a decimal comma, which the runtime reads.
  const plain = literalLabel ? { value: literal, label: text(literalLabel) } : literal;
  const input = $('<input type="text">').val(shown(values[name])).appendTo(parent);
  input.typedInput({ types: [plain, ...others, ...SOURCES], default: savedType });
  return {
    input,
    read: () => ({ [name]: input.typedInput('value'), [`${name}Type`]: input.typedInput('type') }),
    offer(choices): void {
      const [value, type] = [input.typedInput('value'), input.typedInput('type')];
      const options = withKept(choices, type === literal ? [value] : []);
      const fixed: InputType = { value: literal, label: text('common.fixed'), options };
      input.typedInput('types', [fixed, ...others, ...SOURCES]);
      input.typedInput('type', type);
      input.typedInput('value', value);
    },
  };
};

const list: BuildControl = (field, values, parent, form) => {
  const entries = entriesOf(values[field.name]);
  return entries ? listControl(field, entries, parent, form) : CONTROLS.text(field, values, parent, form);
};

export const CONTROLS: Readonly<Record<Field['control'], BuildControl>> = {
  text: textBox('<input type="text" spellcheck="false">'),
  lines: textBox('<textarea rows="3" spellcheck="false">'),
  secret,
  select,
  checkbox,
  checkboxes,
  typed,
  duration,
  list,
};
