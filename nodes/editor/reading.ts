/** Shows how a typed number was read, and lets one click settle a number that can be read in two ways. */
import { interpretNumber } from '../../src/model/numbers';
import { text } from './text';

export class ReadingNote {
  readonly element = $('<div class="tickwire-hint tickwire-reading">');
  private typed = '';

  constructor(private readonly rewrite: (number: string) => void) {}

  show(typed: string): void {
    // Leaving the box refreshes the form, which must not replace the button that is being pressed.
    if (typed === this.typed) return;
    this.typed = typed;
    const number = typed.replace(/%\s*$/, '');
    this.element.empty().append(this.explain(number.trim(), number === typed ? '' : '%'));
  }

  private explain(number: string, suffix: string): JQuery[] {
    const { value = null, readings = null } = interpretNumber(number) ?? {};
    const isPlain = /^-?\d+(\.\d+)?$/.test(number) && readings === null;
    const words = (key: string): JQuery => $('<span>').text(text(key, { number: `${value}${suffix}` }));
    const parts = value === null || isPlain ? [] : [words('common.readAs')];
    if (readings === null) return parts;
    const buttons = [readings.grouped, readings.fraction].map((reading) => this.button(reading + suffix));
    return [...parts, words('common.whichReading'), ...buttons];
  }

  private button(choice: string): JQuery {
    return $('<button type="button" class="red-ui-button red-ui-button-small">')
      .text(choice)
      .on('click', () => this.rewrite(choice));
  }
}
