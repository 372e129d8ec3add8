import { isObject } from '../../../src/model/wire';
import { matching } from '../../editor/completion';
import type { ListEntry, OpenForm, Values } from '../../editor/field';
import { entriesOf, entryBox } from '../../editor/list';
import { ReadingNote } from '../../editor/reading';
import { shown, text } from '../../editor/text';
import { upstreamSymbols } from './upstream';

/** The first symbol of the nodes that are wired in that has no level yet. */
function nextSymbol({ node, read }: OpenForm): string {
  const listed = (entriesOf(read().levels) ?? []).filter(isObject).map(({ symbol }) => symbol);
  return upstreamSymbols(node).find((symbol) => !listed.includes(symbol)) ?? '';
}

export function levelEntry(saved: unknown, parent: JQuery, form: OpenForm): ListEntry {
  const entry: Values = isObject(saved) ? saved : { symbol: saved ?? nextSymbol(form) };
  const symbol = entryBox('symbol', shown(entry.symbol), text('common.symbol.label'));
  const level = entryBox('level', shown(entry.level), text('alert.level.label'));
  const reading = new ReadingNote((number) => level.val(number).trigger('change'));
  parent.append(symbol, level, reading.element);
  symbol.autoComplete({ search: (typed, done) => done(matching(upstreamSymbols(form.node), typed)) });
  level.on('input change', () => reading.show(shown(level.val())));
  reading.show(shown(entry.level));
  return {
    read: () => (symbol.val() === '' && level.val() === '' ? undefined : { symbol: symbol.val(), level: level.val() }),
  };
}
