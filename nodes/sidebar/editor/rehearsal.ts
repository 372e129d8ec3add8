import { rehearsalLines, rehearsalQuery, verdictOf } from '../../editor/rehearsal-lines';
import { text } from '../../editor/text';
import type { ConnectionView } from '../view';
import { clockTime, Region } from './parts';

/** What a connection with real money has yet to prove. Null if nothing. */
export function rehearsalNote({ rehearsal }: ConnectionView): { badge: string; advice: string } | null {
  if (!rehearsal?.realMoney || rehearsal.passedWithOrdersAt !== null) return null;
  const lack = rehearsal.passedAt === null ? 'never' : 'ordersUntried';
  return { badge: text(`rehearsal.${lack}.badge`), advice: text(`rehearsal.${lack}.advice`) };
}

/** The running or last rehearsal. One from before the editor was opened starts folded. */
export class RehearsalPanel {
  readonly element = $('<details data-section="rehearsal" hidden>');
  private readonly heading = $('<summary>').appendTo(this.element);
  private readonly lines = new Region($('<div>').appendTo(this.element));
  /** Undefined until it has been drawn. */
  private startedAt: number | null | undefined;

  show({ id, rehearsal }: ConnectionView): void {
    const latest = rehearsal?.latest ?? null;
    const startedAt = latest?.startedAt ?? null;
    const isNew = this.startedAt === undefined ? latest?.finishedAt === null : startedAt !== this.startedAt;
    this.startedAt = startedAt;
    this.element.prop('hidden', latest === null);
    if (!latest) return;
    if (isNew) this.element.prop('open', true);
    this.heading.text(verdictOf(latest)).toggleClass('tickwire-alarming', latest.ok === false);
    this.lines.show(latest, () => [
      $('<div class="tickwire-hint">').text(clockTime(latest.startedAt)),
      ...rehearsalLines(latest, rehearsalQuery(id, false)),
    ]);
  }
}
