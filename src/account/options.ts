/** The account node's filters. The form checks with them too, so this file imports nothing of Node. */
import {
  ACCOUNT_KINDS,
  ORDER_STATUSES,
  SIDES,
  WATCHABLE_KINDS,
  type AccountKind,
  type OrderStatus,
  type Side,
} from '../model/payloads';
import { readChoice, readFlag, readList, readText } from '../model/typed';

export const ORIGINS = ['any', 'tickwire', 'elsewhere'] as const;

/** As people type them. An empty list means all, but brackets and closed trades come only when `kinds` names them. */
export interface AccountOptions {
  /** A listener that comes back under the same id gets the fills that it has missed. */
  id?: string;
  kinds?: string | readonly string[];
  symbols?: string | readonly string[];
  sides?: string | readonly string[];
  statuses?: string | readonly string[];
  origin?: string;
  snapshot?: boolean | string;
  raw?: boolean | string;
}

export interface AccountFilter {
  id: string;
  kinds: readonly AccountKind[];
  symbols: readonly string[];
  sides: readonly Side[];
  statuses: readonly OrderStatus[];
  origin: (typeof ORIGINS)[number];
  snapshot: boolean;
  raw: boolean;
}

function readChoices<T extends string>(value: unknown, name: string, choices: readonly T[]): T[] {
  return readList(value, name).map((word) => readChoice(word, name, choices));
}

export function readAccountFilter(options: AccountOptions): AccountFilter {
  const kinds = readChoices(options.kinds, 'kinds', WATCHABLE_KINDS);
  return {
    id: readText(options.id, 'id'),
    kinds: kinds.length > 0 ? kinds : ACCOUNT_KINDS,
    symbols: readList(options.symbols, 'symbols'),
    sides: readChoices(options.sides, 'sides', SIDES),
    statuses: readChoices(options.statuses, 'statuses', ORDER_STATUSES),
    origin: readChoice(options.origin, 'origin', ORIGINS, 'any'),
    snapshot: readFlag(options.snapshot, 'snapshot', true),
    raw: readFlag(options.raw, 'raw'),
  };
}
