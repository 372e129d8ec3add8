/** Durations are typed with a unit, and saved as a plain number of the unit that the runtime reads. */
import { big } from '../../src/model/decimal';
import { readAmount } from '../../src/model/typed';
import type { BuildControl, DurationUnit } from './field';
import { isVariable, shown, text } from './text';

const MILLISECONDS = { ms: 1, s: 1000, min: 60_000, h: 3_600_000, d: 86_400_000 } as const;
type Unit = keyof typeof MILLISECONDS;

function unitsFrom(smallest: DurationUnit): Unit[] {
  return (Object.keys(MILLISECONDS) as Unit[]).filter((unit) => MILLISECONDS[unit] >= MILLISECONDS[smallest]);
}

/** Text that is no number stays as it is, for the field's check to refuse. */
function convert(amount: string, from: Unit, to: Unit): string {
  if (from === to) return amount;
  try {
    return big(readAmount(amount, 'A duration')).times(MILLISECONDS[from]).div(MILLISECONDS[to]).toFixed();
  } catch {
    return amount;
  }
}

/** In the largest unit that gives a whole number. */
function split(saved: unknown, savedUnit: DurationUnit): { amount: string; unit: Unit } {
  const amount = shown(saved);
  const isWhole = (unit: Unit): boolean => /^[1-9]\d*$/.test(convert(amount, savedUnit, unit));
  const unit = unitsFrom(savedUnit).findLast(isWhole) ?? savedUnit;
  return { amount: convert(amount, savedUnit, unit), unit };
}

/** For a node's label: `5 min`. */
export function durationLabel(saved: unknown, savedUnit: DurationUnit): string {
  const { amount, unit } = split(saved, savedUnit);
  return `${amount || '?'} ${unit}`;
}

export const duration: BuildControl = ({ name, unit: savedUnit = 's' }, values, parent) => {
  const { amount, unit } = split(values[name], savedUnit);
  const input = $('<input type="text" spellcheck="false">').val(amount);
  const options = unitsFrom(savedUnit).map((choice) =>
    $('<option>')
      .val(choice)
      .text(text(`common.units.${choice}`)),
  );
  const units = $('<select>').attr('aria-label', text('common.unit')).append(options).val(unit);
  $('<div class="tickwire-duration">').append(input, units).appendTo(parent);
  // A variable is filled in at the deploy, when nothing converts it.
  const lockUnit = (): void => {
    const locked = isVariable(input.val());
    units.prop('disabled', locked);
    if (locked) units.val(savedUnit);
  };
  input.on('input', lockUnit);
  lockUnit();
  return { input, read: () => ({ [name]: convert(shown(input.val()), units.val() as Unit, savedUnit) }) };
};
