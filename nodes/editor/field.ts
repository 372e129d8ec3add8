import type { VenueDeclaration } from '../../src/model/declaration';
import { messageOf } from '../../src/model/errors';
import { isBlank, readChoice, readFlag, readList, readNumber, type NumberRange } from '../../src/model/typed';
import type { EditorNode } from './red';
import { isVariable, shown, text } from './text';

export type Values = Record<string, unknown>;

/** A node's properties as the runtime will read them, and its venue where that is known before a deploy. */
export interface Scene {
  values: Values;
  venue: VenueDeclaration | undefined;
}

export interface Choice {
  value: string;
  label: string;
}

/** The input of one field. */
export interface Control {
  input: JQuery;
  /** The properties that it stands for, as they would be saved. */
  read(): Values;
  /** Offers these choices. A present value that is not among them is kept. */
  offer?(choices: readonly Choice[]): void;
}

export type BuildControl = (field: Field, values: Values, parent: JQuery, form: OpenForm) => Control;
export type DurationUnit = 'ms' | 's';

/** The node that is being edited, and its values as they stand. */
export interface OpenForm {
  node: EditorNode;
  read: () => Values;
}

export interface ListEntry {
  /** Undefined for an entry with nothing in it. */
  read(): unknown;
}

/** One property: its row in the form, its default and its check. Its strings are under `<node>.<name>`. */
export interface Field {
  name: string;
  /** A `typed` field keeps its type in `<name>Type`. A `secret` is a credential. */
  control: 'text' | 'lines' | 'secret' | 'select' | 'checkbox' | 'checkboxes' | 'typed' | 'duration' | 'list';
  /** What a `duration` is saved in; seconds if not given. */
  unit?: DurationUnit;
  /** The form shows how it was read. */
  numeric?: boolean;
  /** What the runtime takes when a flow omits the property; blank if not given. */
  fallback?: string | boolean | readonly string[];
  /** What a new node starts with, if not the fallback. */
  initial?: string | boolean | readonly unknown[];
  /** The type of a `typed` field's plain value; `str` if not given. */
  literal?: 'num';
  /** The key of the words that name that type, in place of Node-RED's icon. */
  literalLabel?: string;
  /** Builds one entry of a `list`. For one that the user adds, nothing is saved. */
  entry?(saved: unknown, parent: JQuery, form: OpenForm): ListEntry;
  /** The type of the nodes that it names, so that Node-RED exports them with this one. */
  refersTo?: string;
  /** Completes from the venue's symbols. */
  symbols?: 'one' | 'list';
  /** The runtime ignores a field that is not used, so it is hidden and not checked. */
  used?(scene: Scene): boolean;
  choices?(scene: Scene): readonly string[];
  /** Gives the choice that a saved value stands for, where letter case alone does not settle it. */
  spell?(value: unknown, scene: Scene): string;
  /** Throws for a bad value. */
  check?(value: unknown, scene: Scene): unknown;
  label?(scene: Scene): string;
  hint?(scene: Scene): string;
  placeholder?(scene: Scene): string;
  choiceLabel?(choice: string, scene: Scene): string;
}

export function refuse(key: string, inserts?: Values): never {
  throw new Error(text(key, inserts));
}

export function required(value: unknown): void {
  if (isBlank(value)) refuse('common.required');
}

export function numberField(name: string, range: NumberRange, more: Partial<Field> = {}): Field {
  const check = (value: unknown): void => {
    if (range.fallback === undefined) required(value);
    readNumber(value, name, range);
  };
  return { name, control: 'text', numeric: true, fallback: shown(range.fallback), check, ...more };
}

export function durationField(name: string, range: NumberRange, more: Partial<Field> = {}): Field {
  const unit = more.unit ?? 's';
  const check = (value: unknown): void => {
    if (range.fallback === undefined) required(value);
    // The reader's limits are in the saved unit, which may not be the one that is shown.
    readNumber(value, text('common.inUnit', { unit: text(`common.units.${unit}`) }), range);
  };
  return numberField(name, range, { control: 'duration', check, ...more });
}

/** What a new node starts with. */
export function initialOf(field: Field): unknown {
  return field.initial ?? field.fallback ?? '';
}

export function typeOf(field: Field, values: Values): string {
  return shown(values[`${field.name}Type`]) || (field.literal ?? 'str');
}

/** False where the value is only found as a message arrives. */
export function isLiteral(field: Field, values: Values): boolean {
  return field.control !== 'typed' || ['str', 'num'].includes(typeOf(field, values));
}

/** The runtime's reading of a saved value. One that it would refuse stays as it is, to be shown and marked. */
export function settle(field: Field, saved: unknown, scene: Scene): unknown {
  if (!isLiteral(field, scene.values)) return saved ?? '';
  const value = isBlank(saved) ? (field.fallback ?? '') : saved;
  const choices = field.choices?.(scene);
  try {
    if (field.control === 'checkbox') return readFlag(value, field.name);
    if (!choices || value === '') return value;
    const spell = (word: unknown): string => field.spell?.(word, scene) ?? readChoice(word, field.name, choices);
    return field.control === 'checkboxes' ? readList(value, field.name).map(spell) : spell(value);
  } catch {
    return value;
  }
}

export function isUsed(field: Field, scene: Scene): boolean {
  return field.used?.(scene) ?? true;
}

function checkChoice(field: Field, value: unknown, scene: Scene): void {
  const choices = field.choices?.(scene);
  if (!choices) return;
  const words = field.control === 'checkboxes' ? readList(value, field.name) : [shown(value)];
  const stray = words.find((word) => !choices.includes(word));
  if (stray === '') refuse('common.choose');
  if (stray !== undefined) refuse('common.notOffered', { value: stray });
}

export function problemOf(field: Field, scene: Scene): string | null {
  const value = scene.values[field.name];
  if (!isUsed(field, scene) || isVariable(value)) return null;
  try {
    if (!isLiteral(field, scene.values)) required(value);
    else {
      if (field.control === 'checkbox') readFlag(value, field.name);
      checkChoice(field, value, scene);
      field.check?.(value, scene);
    }
    return null;
  } catch (error) {
    return messageOf(error);
  }
}
