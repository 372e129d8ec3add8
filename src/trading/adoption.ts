/** Takes over what a connection of another id has stored for this account. */
import { existsSync } from 'node:fs';
import { TickwireError } from '../model/errors';
import type { AccountParts } from './account-parts';
import { openJournal } from './account-state';
import { lockFile } from './journal/folder-lock';
import { readJournal } from './journal/journal-reader';
import { Ledger } from './journal/ledger';
import type { Orphan } from './orphans';
import { copyPaperAccount, requireUnused } from './paper/takeover';
import { Halt } from './risk/halt';
import type { Member, SharedAccount } from './shared-account';
import { symbolsOf } from './stored-brackets';

const ORDERS_TO_ASK_FOR = 5;

function refuse(message: string): never {
  throw new TickwireError('config', `${message} Nothing was adopted.`);
}

/** A journal's name does not show the key, and exits that moved to another account would sell what that one holds. */
async function requireSameAccount({ access }: AccountParts, { id, journal }: Orphan, ledger: Ledger): Promise<void> {
  const orders = ledger.tracked().orders.filter(({ state }) => state.ref !== undefined);
  if (orders.length === 0) return;
  const { session, broker } = await access.atOnce();
  for (const { state } of orders.slice(-ORDERS_TO_ASK_FOR).reverse()) {
    const report = await broker.order({ instrument: await session.resolve(state.symbol), id: state.id });
    // Two accounts can have the same venue's id.
    if (report && (!report.wireId || !state.wireId || report.wireId === state.wireId)) return;
  }
  const advice = `If the venue has only forgotten them, set the exits again with "protect", and move ${journal} away.`;
  refuse(`The venue knows none of the last orders of ${id} on this account, so they seem to be another's. ${advice}`);
}

/** Resolves with whether it was on. */
async function keepHalt({ halt, context }: Member, orphan: Orphan): Promise<boolean> {
  const former = Halt.open(orphan.halt, context.clock);
  await former.close();
  if (former.reason === null) return false;
  const trouble = await halt.set(true);
  if (trouble !== null) context.notify('notice', trouble);
  return true;
}

/** The paper account goes first: until the journal has followed, `adopt` can be sent again. */
async function takeFiles({ context, files }: Member, orphan: Orphan): Promise<void> {
  const { journal, store } = openJournal(context, files);
  try {
    await journal.lockedOut;
    if (journal.fault) refuse(journal.fault.message);
    if (context.settings.trading === 'paper') await copyPaperAccount(orphan.paper, files.paper);
    store.absorb(orphan.journal);
    await journal.absorb(orphan.journal);
    if (existsSync(orphan.journal))
      throw new TickwireError(
        'config',
        `${orphan.journal} could not be taken in. Check the disk, and send "adopt" again.`,
      );
  } finally {
    await journal.close();
  }
}

/** The account is closed meanwhile, and goes on as after a restart. Rejects with `config` where it must not be done. */
export async function adopt(orphan: Orphan, member: Member, shared: SharedAccount): Promise<void> {
  const lock =
    (await lockFile(orphan.journal)) ?? refuse(`Another Node-RED, or another program, is using ${orphan.journal}.`);
  try {
    const ledger = new Ledger();
    readJournal(orphan.journal, (record) => ledger.apply(record));
    await shared.ready;
    const { parts } = shared.account;
    if (parts.paper) await requireUnused(member.files.paper, orphan.paper);
    else await requireSameAccount(parts, orphan, ledger);
    const isHalted = await keepHalt(member, orphan);
    await shared.whileClosed(() => takeFiles(member, orphan));

    const symbols = symbolsOf(orphan.brackets);
    const taken = `${parts.paper ? 'the paper account, ' : ''}the orders, the trades and the open brackets`;
    const detail = { adopted: orphan.id, brackets: orphan.brackets.map(({ id }) => id), symbols };
    shared.notify(
      'notice',
      `Adopted from ${orphan.id}: ${taken} (${detail.brackets.length}, on ${symbols.join(', ')}).`,
      { detail },
    );
    if (isHalted)
      shared.notify('halted', `Trading is halted, as it was in ${orphan.id}. Cancels and exits still pass.`);
  } finally {
    await lock.release();
  }
}
