import type { AccountEvent } from '../../account/deliveries';
import type { Outbox } from '../../account/outbox';
import { big, toNumber, type Decimal } from '../../model/decimal';
import type { Bracket } from '../../model/payloads';
import { hasEnded, type BracketRecord, type BracketState } from '../journal/bracket-record';
import type { Journal } from '../journal/journal';
import type { ChangeNote } from '../journal/records';
import { remaining } from '../trades/trade';
import type { TradeLedger } from '../trades/trade-ledger';
import { openQuantity } from './facts';
import { onStep, pricesOf } from './levels';

/** Keeps brackets in the journal, and tells listeners of each change that they would see. */
export class BracketBook {
  /** The last payload of each live bracket, as text. */
  private readonly told = new Map<string, string>();

  constructor(
    private readonly journal: Journal,
    private readonly outbox: Outbox<ChangeNote>,
    private readonly trades: TradeLedger,
  ) {}

  get(id: string): BracketState | undefined {
    return this.journal.ledger.brackets.get(id);
  }

  /** Oldest first. Those that have ended stay for a day. */
  all(): BracketState[] {
    return [...this.journal.ledger.brackets.values()];
  }

  live(): BracketState[] {
    return this.all().filter((bracket) => !hasEnded(bracket));
  }

  /** It counts at once, and is on the disk before any order that is journaled after it. */
  save(changed: BracketState): void {
    const bracket = { ...changed, time: this.journal.now() };
    this.note({ event: 'bracket', bracket }, bracket);
  }

  savePeak(bracket: BracketState, peak: Decimal): void {
    this.note({ event: 'trail', id: bracket.id, peak }, { ...bracket, peak, time: this.journal.now() });
  }

  /** Its trade can change what a listener sees of it. */
  hasNews(bracket: BracketState): boolean {
    return this.told.get(bracket.id) !== textOf(this.payload(bracket));
  }

  /** For a bracket from the journal, which listeners get in their snapshot. */
  takeAsTold(bracket: BracketState): void {
    this.told.set(bracket.id, textOf(this.payload(bracket)));
  }

  event(bracket: BracketState): AccountEvent {
    return { kind: 'bracket', topic: bracket.symbol, payload: this.payload(bracket), own: true };
  }

  payload(bracket: BracketState): Bracket {
    const { id, symbol, side, step, portions } = bracket;
    const trade = this.trades.recorded.get(bracket.trade);
    const status = statusOf(bracket);
    // The trade of a cancelled bracket goes on, and what it makes later is not the bracket's doing.
    const isAbandoned = status === 'cancelled' && portions.every(({ sold }) => sold === undefined);
    const { exitPrice, profit, estimated, paper } = this.trades.outcome(isAbandoned ? undefined : trade);
    const { stopLoss, takeProfit, trailingStop } = pricesOf(bracket, portions[0]);
    const covered = bracket.doubt && trade ? onStep(remaining(trade), step) : openQuantity(bracket, trade);
    const isLeaving = status === 'closing' || status === 'closed';
    return {
      id,
      symbol,
      side,
      status,
      quantity: (hasEnded(bracket) ? onStep(big(trade?.entry.quantity ?? 0), step) : covered).toNumber(),
      entryPrice: toNumber(bracket.entryPrice),
      stopLoss: toNumber(stopLoss),
      takeProfit: toNumber(takeProfit),
      trailingStop: toNumber(trailingStop),
      heldBy: bracket.heldBy ?? (status === 'waiting' || !trade ? null : 'tickwire'),
      exitReason: isLeaving ? (bracket.exitReason ?? null) : null,
      exitPrice,
      profit,
      estimated,
      reason: bracket.reason ?? null,
      paper,
      time: bracket.time,
    };
  }

  private note(note: BracketRecord, bracket: BracketState): void {
    const event = this.event(bracket);
    const text = textOf(event.payload as Bracket);
    const isNews = !awaitsStanding(bracket) && text !== this.told.get(bracket.id);
    const lasting = hasEnded(bracket) || bracket.status === 'unprotected';
    this.outbox.add({ note, event: isNews ? () => event : undefined, lasting });
    this.outbox.commit();
    if (hasEnded(bracket)) this.told.delete(bracket.id);
    else if (isNews) this.told.set(bracket.id, text);
  }
}

function hasJustFilled({ status, phase, heldBy }: BracketState): boolean {
  return status === 'waiting' && phase === 'active' && heldBy === undefined;
}

/** A first fill and a doubt are told a moment later, once it is known who holds the exits. */
function awaitsStanding(bracket: BracketState): boolean {
  return bracket.phase === 'doubted' ? bracket.status !== 'unprotected' : hasJustFilled(bracket);
}

/** A first fill and a stop that fires show before the bracket's next step. */
function statusOf(bracket: BracketState): Bracket['status'] {
  const { status, phase } = bracket;
  if (phase === 'exiting' && status !== 'unprotected') return 'closing';
  return hasJustFilled(bracket) ? 'active' : status;
}

function textOf(payload: Bracket): string {
  return JSON.stringify({ ...payload, time: 0 });
}
