import { CONTROLS, type Control } from './controls';
import { isLiteral, isUsed, problemOf, type Field, type Scene, type Values } from './field';
import { optionalText, shown, text } from './text';

export function fieldLabel(node: string, field: Field, scene: Scene): string {
  return field.label?.(scene) || optionalText(`${node}.${field.name}.label`) || text(`common.${field.name}.label`);
}

/** A field in an open form: its label, its input, a line of advice and what is wrong with it. */
export class Row {
  readonly control: Control;
  private readonly label = $('<span>');
  private readonly hint = $('<div class="tickwire-hint">');
  private readonly problem = $('<div class="tickwire-problem" role="alert">');
  private offered = '';
  private opened = '';

  constructor(
    private readonly node: string,
    readonly field: Field,
    private readonly element: JQuery,
    id: string,
    values: Values,
  ) {
    const icon = $('<i class="fa fa-fw">').addClass(`fa-${element.attr('data-icon') ?? 'cog'}`);
    const label = $('<label>').attr('for', id).append(icon, ' ', this.label);
    const cell = $('<div class="tickwire-cell">');
    element.addClass('form-row tickwire-row').append(label, cell);
    this.control = CONTROLS[field.control](field, values, cell);
    this.control.input.attr('id', id);
    cell.append(this.problem, this.hint);
  }

  /** Whether the user has changed it since it was first shown. */
  get edited(): boolean {
    return JSON.stringify(this.control.read()) !== this.opened;
  }

  show(scene: Scene): void {
    const { field, element, control } = this;
    const strings = `${this.node}.${field.name}`;
    const value = shown(scene.values[field.name]);
    this.offer(scene);
    this.opened ||= JSON.stringify(control.read());
    element.prop('hidden', !isUsed(field, scene));
    if (!isUsed(field, scene)) return;

    const chosen = isLiteral(field, scene.values) && field.choices?.(scene).includes(value);
    const choiceHint = chosen ? optionalText(`${strings}.hints.${value}`) : '';
    const problem = problemOf(field, scene);
    this.label.text(fieldLabel(this.node, field, scene));
    this.hint.text(field.hint?.(scene) || choiceHint || optionalText(`${strings}.hint`));
    this.problem.text(problem ?? '');
    const typedBox = control.input.next('.red-ui-typedInput-container');
    control.input.add(typedBox).toggleClass('input-error', problem !== null);
    const placeholder = field.placeholder?.(scene) ?? optionalText(`${strings}.placeholder`);
    control.input.add(typedBox.find('input')).attr('placeholder', isLiteral(field, scene.values) ? placeholder : '');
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
