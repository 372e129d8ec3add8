import type { PositionReport } from '../../model/broker';
import { big, type Big } from '../../model/decimal';
import type { Side } from '../../model/payloads';
import type { JsonObject } from '../../model/wire';
import { keyText, type InstrumentKey } from './instruments';
import { groupOf } from './wire';

/** Each instrument's net position as it was last listed or streamed. */
export class NetPositions {
  private readonly latest = new Map<string, PositionReport>();
  /** Instruments whose next order is to be force-open, which no list can show yet. */
  private readonly aboutToBeForced = new Set<string>();

  note(key: string, report: PositionReport): void {
    if ((report.sequence ?? 0n) >= (this.latest.get(key)?.sequence ?? 0n)) this.latest.set(key, report);
    this.aboutToBeForced.delete(key);
  }

  keys(): string[] {
    return [...this.latest.keys()];
  }

  expectForceOpen(key: InstrumentKey, isForced: boolean): void {
    if (isForced) this.aboutToBeForced.add(keyText(key));
    else this.aboutToBeForced.delete(keyText(key));
  }

  /** How much an order of that side could close. Zero or less where it would only open. */
  closable(key: InstrumentKey, side: Side): Big {
    return big(this.latest.get(keyText(key))?.quantity ?? 0).times(side === 'sell' ? 1 : -1);
  }

  /** Undefined where a row does not say. */
  hasForceOpen(key: InstrumentKey): boolean | undefined {
    const rows = [this.latest.get(keyText(key))?.raw ?? []].flat() as JsonObject[];
    const flags = rows.map((row) => groupOf(row, 'NetPositionBase').HasForceOpenPositions);
    if (flags.includes(true) || this.aboutToBeForced.has(keyText(key))) return true;
    return flags.includes(undefined) ? undefined : false;
  }
}
