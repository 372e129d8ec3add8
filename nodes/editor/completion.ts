import type { Completion } from './red';
import type { Row } from './row';

type Search = (typed: string, done: (completions: Completion[]) => void) => void;

export function completion(value: string, word = value, note = ''): Completion {
  return { value, label: $('<div class="tickwire-completion">').append($('<b>').text(word), $('<span>').text(note)) };
}

/** Those of the words that hold the typed text. A word that is complete offers nothing, as Tab would take the offer. */
export function matching(words: readonly string[], typed: string): Completion[] {
  const sought = typed.trim().toLowerCase();
  if (words.includes(typed)) return [];
  return words.filter((word) => word.toLowerCase().includes(sought)).map((word) => completion(word));
}

/** In a typed input, it completes while the type is one of `types`. */
export function completeRow({ field, control, textBox }: Row, search: Search, types = ['str', 'num']): void {
  function attach(): void {
    const applies = field.control !== 'typed' || types.includes(control.input.typedInput('type'));
    if (applies) textBox.autoComplete({ search });
  }
  attach();
  // A typed input drops its completion whenever its type changes.
  control.input.on('change', attach);
}
