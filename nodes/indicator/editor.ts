import { readList } from '../../src/model/typed';
import { isObject, lookUp } from '../../src/model/wire';
import {
  fieldNames,
  INDICATOR_TYPES,
  PARAMETERS,
  readIndicator,
  readIndicators,
} from '../../src/signals/indicators/entries';
import { refuse, required, type ListEntry, type Values } from '../editor/field';
import { entriesOf, entryBox } from '../editor/list';
import type { EditorType } from '../editor/register';
import { optionalText, shown, text } from '../editor/text';
import { intervalField, symbolField, symbolsLabel, venueText } from '../editor/venues';

/** Empty for an entry that cannot be read. */
function fieldsOf(entry: unknown): string[] {
  try {
    return fieldNames(readIndicator(entry));
  } catch {
    return [];
  }
}

/** The fields that an indicator node adds to its candles. */
export function indicatorFields(indicators: unknown): string[] {
  return (entriesOf(indicators) ?? []).flatMap(fieldsOf);
}

function parameterBoxes(entry: Values): JQuery[] {
  return Object.entries(lookUp(PARAMETERS, entry.type) ?? {}).map(([name, { fallback }]) => {
    const label = text(`indicator.parameters.${name}`);
    return $('<label>').append($('<span>').text(label), entryBox(name, shown(entry[name] ?? fallback), label));
  });
}

function typeSelect(type: string): JQuery {
  const options = [...new Set([...INDICATOR_TYPES, type])].map((choice) =>
    $('<option>')
      .val(choice)
      .text(optionalText(`indicator.types.${choice}`) || choice),
  );
  return $('<select name="type">').attr('aria-label', text('indicator.type')).append(options).val(type);
}

function indicatorEntry(saved: unknown, parent: JQuery): ListEntry {
  const entry: Values = isObject(saved) ? saved : { type: saved ?? 'sma' };
  const spelled = INDICATOR_TYPES.find((type) => type === shown(entry.type).trim().toLowerCase());
  const type = typeSelect(spelled ?? shown(entry.type));
  const parameters = $('<div class="tickwire-parameters">').append(parameterBoxes({ ...entry, type: type.val() }));
  const rename = entryBox('as', shown(entry.as), text('indicator.as'));
  const outputs = $('<div class="tickwire-hint">');
  parent.append(type, rename, parameters.append(outputs));

  function read(): Values {
    const values: Values = { type: type.val() };
    for (const box of parent.find('input')) {
      const typed = box.value.trim();
      if (typed !== '') values[box.name] = /^\d+$/.test(typed) ? Number(typed) : typed;
    }
    return values;
  }

  const showOutputs = (): void => void outputs.text(fieldsOf(read()).join(', '));
  type.on('change', () => parameters.empty().append(parameterBoxes({ type: type.val() }), outputs));
  parent.on('change input', showOutputs);
  showOutputs();
  return { read };
}

export const indicator: EditorType = {
  node: 'indicator',
  palette: { color: '#a9d6a0', inputs: 0, outputs: 1 },
  connected: true,
  fields: [
    symbolField('symbols', 'list', {
      check: (value) => required(readList(value, 'symbols')[0]),
      hint: (scene) => `${venueText(scene, 'symbols')} ${text('market.symbols.hint')}`,
    }),
    {
      ...intervalField(() => true),
      initial: '1h',
      hint: ({ venue }) => (venue?.builtCandles === 'all' ? text('indicator.noHistory', { venue: venue.label }) : ''),
    },
    {
      name: 'indicators',
      control: 'list',
      initial: [{ type: 'rsi', period: 14 }],
      entry: indicatorEntry,
      check: (value) => (entriesOf(value)?.length === 0 ? refuse('indicator.indicators.none') : readIndicators(value)),
    },
    { name: 'live', control: 'checkbox', fallback: false },
  ],
  describe({ values }) {
    const names = (entriesOf(values.indicators) ?? []).map((entry) => fieldsOf(entry)[0] ?? '?');
    return `${symbolsLabel(values.symbols)} ${shown(values.interval)} ${names.join(', ')}`;
  },
};
