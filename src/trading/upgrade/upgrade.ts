/** Brings a journal of format 1 or 2 up to date, in memory. No file changes, so after a crash it is simply done again. */
import { existsSync } from 'node:fs';
import { readPiece } from '../../model/files';
import { FIRST_FORMAT_WITH_TRADES, readJournal } from '../journal/journal-reader';
import { KEPT_ARCHIVES } from '../journal/journal-writer';
import type { Ledger } from '../journal/ledger';
import { withOrders } from './bracket-trades';
import { toBracket } from './new-bracket';
import { OldHistory } from './old-history';
import { replay } from './replay';

const HEADER_BYTES = 100;

export interface UpgradeContext {
  /** Every symbol of the account is a pair, which old lines do not say. */
  spot: boolean;
  warn: (message: string) => void;
}

/** Oldest first. `.0` is an archive that a crash kept from its place. */
function archivesOf(path: string): string[] {
  const ages = Array.from({ length: KEPT_ARCHIVES + 1 }, (_, index) => KEPT_ARCHIVES - index);
  return [...ages, 'format-1'].map((ending) => `${path}.${ending}`).filter((archive) => existsSync(archive));
}

/** One that cannot be told counts as the oldest. */
function formatOf(archive: string): number {
  try {
    return Number(/"format":(\d+)/.exec(readPiece(archive, 0, HEADER_BYTES).toString())?.[1] ?? 1);
  } catch {
    return 1;
  }
}

function readInto(history: OldHistory, path: string): void {
  history.beginFile();
  readJournal(
    path,
    (record) => history.take(record),
    (line) => history.takeBracket(line),
  );
}

function readHistory(path: string, { spot, warn }: UpgradeContext): OldHistory {
  const history = new OldHistory(spot);
  const archives = archivesOf(path).map((archive) => ({ archive, format: formatOf(archive) }));
  for (const { archive, format } of archives.sort((a, b) => a.format - b.format)) {
    try {
      if (format < FIRST_FORMAT_WITH_TRADES) readInto(history, archive);
    } catch {
      warn(`${archive} cannot be read to its end, so some older trades may be missing.`);
    }
  }
  readInto(history, path);
  return history;
}

/** `ledger` has been read from the old journal at `path`. It gains the trades, and the brackets in their new shape. */
export function upgrade(ledger: Ledger, path: string, context: UpgradeContext): void {
  const history = readHistory(path, context);
  const orders = history.orders();
  const brackets = withOrders(history.brackets.values(), orders);
  const kept = new Set(Array.from(history.latestBrackets.values(), ({ last }) => last));
  const trades = replay(orders.values(), brackets, {
    follows: (ref) => ledger.placements.has(ref),
    keeps: (bracket) => kept.has(bracket),
  });
  for (const placement of ledger.placements.values()) Object.assign(placement, orders.get(placement.ref)?.placement);
  ledger.trades.apply({ trades });
  for (const { old, key } of brackets) {
    if (!kept.has(old)) continue;
    ledger.apply({ event: 'bracket', time: old.time, bracket: toBracket(old, key, ledger.trades.get(key)) });
  }
}
