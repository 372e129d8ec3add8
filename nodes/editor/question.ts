import { showStakes } from './banner';
import { text } from './text';
import type { Stakes } from './venues';

export interface Answer {
  /** A string of the catalogue: Node-RED takes it as HTML. */
  label: string;
  act(): void;
}

export interface Question {
  title: string;
  stakes?: Stakes;
  words: string;
  /** Each box in them must be filled. */
  inputs?: JQuery[];
  /** Besides "Go back". The last is the primary one. */
  answers: Answer[];
}

export function labelledBox(label: string, name: string, value: string): { row: JQuery; box: JQuery } {
  const box = $('<input type="text" spellcheck="false">').attr('name', name).val(value);
  return { row: $('<label>').append($('<span>').text(label), box), box };
}

export function ask({ title, stakes, words, inputs = [], answers }: Question): void {
  const banner = $('<div class="tickwire-banner">');
  showStakes(banner, stakes);
  const content = $('<div class="tickwire-question">').append(
    $('<h4>').text(title),
    banner,
    $('<p>').text(words),
    inputs,
  );
  let answered = false;
  const give = (answer?: Answer): void => {
    const empty = content.find('input').filter((_index, input) => input.value.trim() === '');
    if (answer && empty.length > 0) return void empty.addClass('input-error').first().trigger('focus');
    // The question takes a moment to slide away, and a double click must not trade twice.
    if (!answered) answer?.act();
    answered = true;
    question.close();
  };
  const question = RED.notify(content, {
    type: 'warning',
    modal: true,
    fixed: true,
    buttons: [
      { text: text('sidebar.answers.back'), click: () => give() },
      ...answers.map((answer) => ({
        text: answer.label,
        class: answer === answers.at(-1) ? 'primary' : undefined,
        click: () => give(answer),
      })),
    ],
  });
}
