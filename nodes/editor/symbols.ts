import { messageOf } from '../../src/model/errors';
import { completeRow, completion } from './completion';
import { draftOf, savedDraft, type Draft } from './draft';
import { isLiteral, type OpenForm } from './field';
import type { Completion } from './red';
import { post, rowsOf } from './request';
import type { Row } from './row';
import { CONNECTION_TYPE, shown, text } from './text';
import { findConnection } from './venues';

/** Some venues count each search against a limit, so none is made while keys are still being pressed. */
const PAUSE_MS = 250;

function connectionDraft(form: OpenForm): Draft | undefined {
  if (form.node.type === CONNECTION_TYPE) return draftOf(form.node.id, form.read());
  const connection = findConnection(form.read().connection);
  return connection && savedDraft(connection);
}

/** Completes a symbol, or the last word of a list, from the venue's own list. */
export function completeSymbols(form: OpenForm, row: Row): void {
  const { field, control, textBox: input } = row;
  const failure = $('<div class="tickwire-hint tickwire-no-completion">').appendTo(control.input.parent());
  let pause: number | undefined;

  async function search(typed: string): Promise<Completion[]> {
    const word = field.symbols === 'list' ? (typed.split(/[\s,;]/).at(-1) ?? '') : typed;
    const draft = connectionDraft(form);
    if (!draft || word.trim() === '' || word.startsWith('$') || !isLiteral(field, form.read())) return [];
    const { matches } = await post('symbols', { ...draft, text: word.trim() });
    failure.text(rowsOf(matches).length === 0 ? text('common.noMatch', { word }) : '');
    const before = typed.slice(0, -word.length);
    return rowsOf(matches).map(({ symbol, name }) => completion(before + shown(symbol), shown(symbol), shown(name)));
  }

  input.on('input', () => failure.empty());
  completeRow(row, (typed, done) => {
    window.clearTimeout(pause);
    // Enter and Tab take the first line of an open list, which must not be one made for earlier text.
    done([]);
    pause = window.setTimeout(() => {
      search(typed).then(
        // A list that opens after the user has moved on would take the focus back.
        (completions) => done(input.is(':focus') && input.val() === typed ? completions : []),
        (error: unknown) => failure.text(text('common.noCompletion', { reason: messageOf(error) })),
      );
    }, PAUSE_MS);
  });
}
