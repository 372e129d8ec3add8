/** How a rehearsal is shown, while it runs and after. */
import { messageOf } from '../../src/model/errors';
import type { Guess, RehearsalCost } from '../../src/rehearsal/types';
import type { RehearsalView } from '../sidebar/view';
import { money } from './rehearse';
import { get } from './request';
import { stepLine } from './step';
import { text } from './text';

const RESULTS = { confirmed: 'passed', refuted: 'warning', unsettled: 'skipped' };

export const rehearsalQuery = (id: string, draft: boolean): string => `id=${encodeURIComponent(id)}&draft=${draft}`;

export function verdictOf({ ok, orders, symbol }: RehearsalView): string {
  const verdict = ok === null ? 'running' : ok ? 'passed' : 'failed';
  const scope = text(`rehearsal.${orders ? 'withOrders' : 'withoutOrders'}`);
  return text(`rehearsal.${verdict}`, { what: [symbol, scope].filter(Boolean).join(', ') });
}

function costLine({ amount, currency, estimated }: RehearsalCost): JQuery {
  const sum = money(Math.abs(amount), currency);
  const words = text(amount < 0 ? 'rehearsal.gain' : 'rehearsal.cost', { sum });
  return $('<p class="tickwire-cost">').text(estimated ? `${words} ${text('rehearsal.estimated')}` : words);
}

function guessLine({ verdict, claim, message }: Guess): JQuery {
  return stepLine(RESULTS[verdict], `${claim} ${message}`, text(`rehearsal.verdicts.${verdict}`));
}

/** A link would carry no login, so the file is fetched. */
function downloadButton(query: string, name: string): JQuery {
  const note = $('<div class="tickwire-hint">').text(text('rehearsal.fileNote'));
  const save = (content: string): void => {
    const link = document.createElement('a');
    link.href = URL.createObjectURL(new Blob([content], { type: 'application/json' }));
    link.download = name;
    link.click();
    window.setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  };
  const fail = (error: unknown): JQuery => note.text(messageOf(error)).addClass('tickwire-alarming');
  const button = $('<button type="button" class="red-ui-button red-ui-button-small">')
    .text(text('rehearsal.download'))
    .on('click', () => void get(`rehearsal/file?${query}`).then(save, fail));
  return $('<div class="tickwire-download">').append(button, note);
}

/** `query` names the rehearsal to the route of its file. */
export function rehearsalLines(rehearsal: RehearsalView, query: string): JQuery[] {
  const { steps, running, waiting, guesses, cost, fileName } = rehearsal;
  const title = (name: string): string => text(`rehearsal.steps.${name}`);
  return [
    ...(cost ? [costLine(cost)] : []),
    ...(fileName ? [downloadButton(query, fileName)] : []),
    ...steps.map(({ name, outcome, message }) => stepLine(outcome, message, title(name)).attr('data-step', name)),
    ...(running ? [stepLine('running', '', title(running))] : []),
    ...waiting.map((name) => stepLine('waiting', '', title(name))),
    ...(guesses.length > 0 ? [$('<p class="tickwire-guesses">').text(text('rehearsal.guesses'))] : []),
    ...guesses.map(guessLine),
  ];
}
