import { isBlank } from '../../src/model/typed';
import { CONTROLS } from './controls';
import {
  isLiteral,
  isUsed,
  problemOf,
  type Control,
  type Field,
  type OpenForm,
  type Scene,
  type Values,
} from './field';
import { ReadingNote } from './reading';
import { optionalText, shown, text } from './text';

export function fieldLabel(node: string, field: Field, scene: Scene): string {
  return field.label?.(scene) || optionalText(`${node}.${field.name}.label`) || text(`common.${field.name}.label`);
}

/** A field in an open form: its label, its input, a line of advice and what is wrong with it. */
export class Row {
  readonly control: Control;
  /** In a new node's form, a field that nobody has typed in is not marked for being empty. */
  forgivesBlank = false;
  private readonly label = $('<span>');
  private readonly hint = $('<div class="tickwire-hint tickwire-advice">');
  private readonly problem = $('<div class="tickwire-problem" role="alert">');
  private readonly reading = new ReadingNote((number) => this.type(number));
  private offered = '';
  private opened = '';

  constructor(
    private readonly node: string,
    readonly field: Field,
    readonly element: JQuery,
    id: string,
    values: Values,
    form: OpenForm,
  ) {
    const icon = $('<i class="fa fa-fw">').addClass(`fa-${element.attr('data-icon') ?? 'cog'}`);
    const label = $('<label>').attr('for', id).append(icon, ' ', this.label);
    const cell = $('<div class="tickwire-cell">');
    element.addClass('form-row tickwire-row').attr('data-control', field.control).append(label, cell);
    this.control = CONTROLS[field.control](field, values, cell, form);
    // Node-RED would mark and save whatever has the id of a property, and a list is no input.
    if (field.control !== 'list') this.control.input.attr('id', id);
    cell.append(this.problem, this.reading.element, this.hint);
  }

  /** Whether the user has changed it since it was first shown. */
  get edited(): boolean {
    return JSON.stringify(this.control.read()) !== this.opened;
  }

  /** The box that the user types in. A typed input hides its own behind another. */
  get textBox(): JQuery {
    return this.typedBox.length > 0 ? this.typedBox.find('input') : this.control.input;
  }

  private get typedBox(): JQuery {
    return this.control.input.next('.red-ui-typedInput-container');
  }

  shownProblem(scene: Scene): string | null {
    const value = scene.values[this.field.name];
    const isEmpty = isBlank(value) || (Array.isArray(value) && value.length === 0);
    return this.forgivesBlank && isEmpty ? null : problemOf(this.field, scene);
  }

  show(scene: Scene): void {
    const { field, element, control } = this;
    const strings = `${this.node}.${field.name}`;
    const value = shown(scene.values[field.name]);
    this.offer(scene);
    this.opened ||= JSON.stringify(control.read());
    element.prop('hidden', !isUsed(field, scene));
    if (!isUsed(field, scene)) return;

    const literal = isLiteral(field, scene.values);
    const chosen = literal && field.choices?.(scene).includes(value);
    const choiceHint = chosen ? optionalText(`${strings}.hints.${value}`) : '';
    const problem = this.shownProblem(scene);
    this.label.text(fieldLabel(this.node, field, scene));
    const usualHint = optionalText(`${strings}.hint`) || optionalText(`common.${field.name}.hint`);
    this.hint.text(field.hint?.(scene) || choiceHint || usualHint);
    this.problem.text(problem ?? '');
    if (field.control === 'list') return;
    if (field.numeric) this.reading.show(literal ? shown(this.textBox.val()) : '');
    control.input.add(this.typedBox).toggleClass('input-error', problem !== null);
    const placeholder = field.placeholder?.(scene) ?? optionalText(`${strings}.placeholder`);
    this.textBox.attr('placeholder', literal ? placeholder : '');
  }

  private type(value: string): void {
    this.textBox.val(value).trigger('change');
  }

  private offer(scene: Scene): void {
    const { field } = this;
    const label = (value: string): string =>
      field.choiceLabel?.(value, scene) || optionalText(`${this.node}.${field.name}.choices.${value || 'none'}`);
    const choices = field.choices?.(scene).map((value) => ({ value, label: label(value) || value }));
    // Rebuilding a list would close it under the pointer, so it is done only when the list differs.
    if (!choices || JSON.stringify(choices) === this.offered) return;
    this.offered = JSON.stringify(choices);
    this.control.offer?.(choices);
  }
}
