/** Where the trailing stops stand. They move with the price, so they have a small file beside the account's. */
import type { Decimal } from '../../model/decimal';
import { StateFile } from '../../model/state-file';
import { asDecimal, asNumber, asObject, type JsonObject } from '../../model/wire';
import { isOpen } from './rules';
import type { PaperOrder, PaperState } from './state';

const FORMAT = 1;

interface Trails {
  /** The account's, which tells which of the two files is the newer. */
  serial: number;
  /** By the order's id. */
  stops: Record<string, Decimal | null>;
}

function readTrails(file: JsonObject): Trails {
  const stops = Object.entries(asObject(file.stops, 'stops'));
  return {
    serial: asNumber(file.serial, 'serial'),
    stops: Object.fromEntries(stops.map(([id, stopPrice]) => [id, asDecimal(stopPrice, 'stopPrice')])),
  };
}

export function openTrailsFile(accountPath: string): StateFile {
  const path = accountPath.replace(/(\.json)?$/, '.trails.json');
  return new StateFile({ path, format: FORMAT, remedy: 'It is replaced when a stop next moves.' });
}

export function trailsOf(serial: number, orders: Iterable<PaperOrder>): Trails {
  return { serial, stops: Object.fromEntries([...orders].map(({ id, stopPrice }) => [id, stopPrice])) };
}

/** Moves the account's trailing stops to where they had come since it was saved. Throws `config` for a damaged file. */
export function restoreTrails(file: StateFile, { serial, orders }: PaperState): void {
  const trailing = orders.filter((order) => order.trail && isOpen(order));
  const saved = trailing.length > 0 ? file.load(readTrails) : null;
  if (!saved || saved.serial < serial) return;
  for (const order of trailing) order.stopPrice = saved.stops[order.id] ?? order.stopPrice;
}
