/** Shows how a typed number was read, and lets one click settle a number that can be read in two ways. */
import { readAmount } from '../../src/model/typed';
import { text } from './text';

/** `70,000` and `70.000`: thousands in one country, decimals in another. */
const TWO_WAYS = /^([+-]?[1-9]\d{0,2})[.,](\d{3})$/;

/** Spelled so that neither can be read in two ways again. */
function bothReadings(typed: string): string[] {
  const [, whole, digits] = TWO_WAYS.exec(typed) ?? [];
  if (whole === undefined || digits === undefined) return [];
  const decimals = digits.replace(/0+$/, '');
  const small = decimals === '' ? whole : `${whole}.${decimals.length === 3 ? `${decimals}0` : decimals}`;
  return [whole + digits, small];
}

function readingOf(typed: string): string | null {
  try {
    return readAmount(typed, 'A number');
  } catch {
    return null;
  }
}

export class ReadingNote {
  readonly element = $('<div class="tickwire-hint tickwire-reading">');
  private typed = '';

  constructor(private readonly rewrite: (text: string) => void) {}

  show(text: string): void {
    // Leaving the box refreshes the form, which must not replace the button that is being pressed.
    if (text === this.typed) return;
    this.typed = text;
    const [, number = '', percent = ''] = /^\s*(.*?)\s*(%?)\s*$/s.exec(text) ?? [];
    this.element.empty().append(this.explain(number, percent));
  }

  private explain(number: string, suffix: string): JQuery[] {
    const reading = readingOf(number);
    const choices = bothReadings(number);
    const isPlain = /^-?\d+(\.\d+)?$/.test(number) && choices.length === 0;
    const parts: JQuery[] = [];
    if (reading !== null && !isPlain) parts.push($('<span>').text(text('common.readAs', { number: reading + suffix })));
    if (choices.length > 0) parts.push($('<span>').text(text('common.whichReading')));
    return [...parts, ...choices.map((choice) => this.button(choice + suffix))];
  }

  private button(choice: string): JQuery {
    return $('<button type="button" class="red-ui-button red-ui-button-small">')
      .text(choice)
      .on('click', () => this.rewrite(choice));
  }
}
