import type { AccountEvent } from '../../account/deliveries';
import type { Outbox } from '../../account/outbox';
import { big, toNumber, type Decimal } from '../../model/decimal';
import type { Bracket } from '../../model/payloads';
import { hasEnded, type BracketRecord, type BracketState } from '../journal/bracket-record';
import type { Journal } from '../journal/journal';
import type { ChangeNote } from '../journal/records';
import { onStep } from './checks';
import { pricesOf, signOf } from './levels';
import { averageOf, type Progress, type ProgressReader } from './progress';

const PROFIT_PLACES = 8;

/** On the part that has left, against its share of what the entry cost. */
function profitOf({ side }: BracketState, { entered, exited }: Progress): number | null {
  if (big(exited.quantity).eq(0) || big(entered.quantity).eq(0)) return null;
  const share = big(exited.quantity).div(entered.quantity);
  const gain = big(exited.cost).minus(share.times(entered.cost)).times(signOf(side));
  return gain.minus(exited.fees).minus(share.times(entered.fees)).round(PROFIT_PLACES).toNumber();
}

/** Keeps brackets in the journal, and tells listeners of each change that they would see. */
export class BracketBook {
  /** The last payload of each live bracket, as text. */
  private readonly told = new Map<string, string>();

  constructor(
    private readonly journal: Journal,
    private readonly outbox: Outbox<ChangeNote>,
    private readonly progress: ProgressReader,
    private readonly paper: boolean,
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

  /** Tells of what has changed through the bracket's orders alone. */
  tellIfChanged(bracket: BracketState): void {
    if (this.isNews(this.payload(bracket))) this.save(bracket);
  }

  /** For a bracket from the journal, which listeners get in their snapshot. */
  takeAsTold(bracket: BracketState): void {
    this.told.set(bracket.id, textOf(this.payload(bracket)));
  }

  event(bracket: BracketState): AccountEvent {
    return { kind: 'bracket', topic: bracket.symbol, payload: this.payload(bracket), own: true };
  }

  payload(bracket: BracketState): Bracket {
    const { id, symbol, side, multiplier } = bracket;
    const progress = this.progress.read(bracket);
    // Between the entry's fill and the first resting exit, it is watched.
    const hasJustFilled = bracket.status === 'waiting' && progress.open.gt(0);
    const status = hasJustFilled ? 'active' : bracket.status;
    const { stopLoss, takeProfit, trailingStop } = pricesOf(bracket, progress.entryPrice);
    const covered = hasEnded(bracket) ? onStep(big(progress.entered.quantity), bracket.step) : progress.open;
    const isLeaving = status === 'closing' || status === 'closed';
    return {
      id,
      symbol,
      side,
      status,
      quantity: covered.toNumber(),
      entryPrice: toNumber(progress.entryPrice),
      stopLoss: toNumber(stopLoss),
      takeProfit: toNumber(takeProfit),
      trailingStop: toNumber(trailingStop),
      heldBy: bracket.heldBy ?? (hasJustFilled ? 'tickwire' : null),
      exitReason: isLeaving ? (bracket.exitReason ?? null) : null,
      exitPrice: toNumber(averageOf(progress.exited, multiplier)),
      profit: profitOf(bracket, progress),
      reason: bracket.reason ?? null,
      paper: this.paper,
      time: bracket.time,
    };
  }

  private isNews(payload: Bracket): boolean {
    return this.told.get(payload.id) !== textOf(payload);
  }

  private note(note: BracketRecord, bracket: BracketState): void {
    const event = this.event(bracket);
    const payload = event.payload as Bracket;
    // The keeper tells of a first fill a moment later, once it knows who holds the exits.
    const isEarly = payload.status !== bracket.status;
    const lasting = hasEnded(bracket) || bracket.status === 'unprotected';
    this.outbox.add({ note, event: this.isNews(payload) && !isEarly ? () => event : undefined, lasting });
    this.outbox.commit();
    if (hasEnded(bracket)) this.told.delete(bracket.id);
    else if (!isEarly) this.told.set(bracket.id, textOf(payload));
  }
}

function textOf(payload: Bracket): string {
  return JSON.stringify({ ...payload, time: 0 });
}
