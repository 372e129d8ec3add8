import { messageOf } from '../../../src/model/errors';
import { draftOf } from '../../editor/draft';
import type { Form } from '../../editor/form';
import { rehearsalLines, rehearsalQuery, verdictOf } from '../../editor/rehearsal-lines';
import { askToRehearse } from '../../editor/rehearse';
import { get } from '../../editor/request';
import { stepLine } from '../../editor/step';
import { shown, text } from '../../editor/text';
import { findVenue } from '../../editor/venues';
import type { RehearsalView } from '../../sidebar/view';

const POLL_MS = 500;

export function prepareRehearsal(form: Form): void {
  const buttons = form.root.find('.tickwire-footer > button');
  const output = form.root.find('.tickwire-test-result');
  const report = (words: string, failed = false): void =>
    void output.empty().append(words ? stepLine(failed ? 'failed' : 'running', words) : []);

  function show(rehearsal: RehearsalView, query: string): void {
    const heading = $('<p class="tickwire-verdict">')
      .text(verdictOf(rehearsal))
      .toggleClass('tickwire-alarming', rehearsal.ok === false);
    output.empty().append(heading, rehearsalLines(rehearsal, query));
    const current = output.find('[data-result="running"], [data-result="failed"]');
    (current.get(rehearsal.ok === null ? -1 : 0) ?? heading[0])?.scrollIntoView({ block: 'nearest' });
  }

  /** The rehearsal goes on if the form is closed. */
  async function follow(query: string): Promise<void> {
    let drawn = '';
    while (document.contains(output[0] ?? null)) {
      const reply = await get(`rehearsal?${query}`);
      const { latest } = JSON.parse(reply) as { latest: RehearsalView | null };
      if (!latest) return report(text('rehearsal.lost'), true);
      if (reply !== drawn) show(latest, query);
      drawn = reply;
      if (latest.finishedAt !== null) return;
      await new Promise((resolve) => window.setTimeout(resolve, POLL_MS));
    }
  }

  function started(draft: boolean): void {
    buttons.prop('disabled', true);
    void follow(rehearsalQuery(form.node.id, draft))
      .catch((error: unknown) => output.append(stepLine('failed', messageOf(error))))
      .then(() => buttons.prop('disabled', false));
  }

  form.root.find('.tickwire-rehearse').on('click', () => {
    const values = form.read();
    const venue = findVenue(values.venue);
    askToRehearse({
      title: `${venue?.label ?? shown(values.venue)} ${shown(values.environment)}`,
      connection: draftOf(form.node.id, values),
      symbol: venue?.exampleSymbol ?? '',
      report,
      started,
    });
  });
}
