/** The pieces that a connection's card is made of. Every text goes into the page through `.text()`. */
import { formatNumber } from '../../../src/model/format';
import { text } from '../../editor/text';

const MAX_LINES = 100;

export function amount(value: number | null): string {
  return value === null ? '?' : formatNumber(value);
}

/** With the date, unless it is today's. */
export function clockTime(time: number): string {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], { dateStyle: isToday ? undefined : 'short', timeStyle: 'medium' });
}

export function button(key: string, press: () => void, permission = 'tickwire.write'): JQuery {
  const allowed = RED.user.hasPermission(permission);
  return $('<button type="button" class="red-ui-button red-ui-button-small">')
    .text(text(`sidebar.buttons.${key}`))
    .prop('disabled', !allowed)
    .attr('title', allowed ? null : text('common.forbidden'))
    .on('click', press);
}

export interface Line {
  main: string;
  /** At the right, such as an amount or a time. */
  aside?: string;
  detail?: string;
  alarming?: boolean;
  buttons?: JQuery[];
}

export function line({ main, aside = '', detail = '', alarming = false, buttons = [] }: Line): JQuery {
  return $('<div class="tickwire-line">')
    .toggleClass('tickwire-alarming', alarming)
    .append(
      $('<span class="tickwire-main">').text(main),
      $('<span class="tickwire-aside">').text(aside),
      $('<div class="tickwire-hint">').text(detail),
      $('<div class="tickwire-buttons">').append(buttons),
    );
}

/** Drawn again only when its data differs, so that an update takes no button from under the pointer. */
export class Region {
  private drawn: string | undefined;

  constructor(readonly element: JQuery = $('<div>')) {}

  show(data: unknown, draw: () => JQuery[]): void {
    const key = JSON.stringify([data, RED.user.hasPermission('tickwire.write')]);
    if (key === this.drawn) return;
    this.drawn = key;
    this.element.empty().append(draw());
  }
}

/** A list under a heading that folds it. An empty one is hidden. */
export class Section {
  readonly element: JQuery;
  private readonly heading = $('<summary>');
  private readonly lines = new Region($('<div class="tickwire-lines">'));

  constructor(private readonly name: string) {
    this.element = $('<details open hidden>').attr('data-section', name).append(this.heading, this.lines.element);
  }

  show<T>(rows: readonly T[], describe: (row: T) => Line): void {
    this.element.prop('hidden', rows.length === 0);
    this.heading.text(`${text(`sidebar.sections.${this.name}`)} (${rows.length})`);
    this.lines.show(rows, () => {
      const lines = rows.slice(0, MAX_LINES).map(describe);
      if (rows.length > MAX_LINES) lines.push({ main: text('sidebar.more', { number: rows.length - MAX_LINES }) });
      return lines.map(line);
    });
  }
}
