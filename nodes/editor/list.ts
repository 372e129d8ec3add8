import { isBlank, readPayload } from '../../src/model/typed';
import type { Control, Field, ListEntry, OpenForm } from './field';

/** Null for a value that no list can show, such as a variable. */
export function entriesOf(saved: unknown): unknown[] | null {
  if (isBlank(saved)) return [];
  try {
    const entries = readPayload(saved, 'A list');
    return Array.isArray(entries) ? entries : null;
  } catch {
    return null;
  }
}

export function listControl(field: Field, entries: unknown[], parent: JQuery, form: OpenForm): Control {
  const list = $('<ol>').appendTo(parent);
  const changed = (): void => void parent.trigger('change');
  const built = new WeakMap<HTMLElement, ListEntry | undefined>();
  let opened = false;
  list.editableList<{ saved?: unknown }>({
    removable: true,
    height: 'auto',
    scrollOnAdd: false,
    addItem(container, _index, { saved }) {
      built.set(container[0] as HTMLElement, field.entry?.(saved, container.addClass('tickwire-entry'), form));
      if (!opened) return;
      container.find('input, select').first().trigger('focus');
      changed();
    },
    removeItem: () => window.setTimeout(changed),
  });
  for (const saved of entries) list.editableList('addItem', { saved });
  opened = true;

  function read(): unknown[] {
    // A removed line fades out before it leaves the list.
    const lines = list.find('li:not(.red-ui-editableList-item-deleting) .tickwire-entry').toArray();
    const values = lines.map((line) => built.get(line)?.read());
    return values.filter((value) => value !== undefined);
  }

  return { input: list, read: () => ({ [field.name]: read() }) };
}

/** A text box of a list's entry. */
export function entryBox(name: string, value: string, label: string): JQuery {
  return $('<input type="text" spellcheck="false">').attr({ name, placeholder: label, 'aria-label': label }).val(value);
}
