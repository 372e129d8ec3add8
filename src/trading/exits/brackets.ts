import type { Account } from '../../account/account';
import type { OrderState } from '../../account/order-state';
import type { OrderTable } from '../../account/order-table';
import type { MarketHub } from '../../market/hub';
import type { Release } from '../../model/clock';
import type { TimeInForce } from '../../model/payloads';
import { Timers } from '../../model/timers';
import { Pacer } from '../../transport/pacer';
import { KeyedQueue } from '../execution/keyed-queue';
import { legsOf, type BracketState } from '../journal/bracket-record';
import { holdingName, type TradeState } from '../journal/trade-record';
import { EXITS_PER_MINUTE } from '../risk/risk-check';
import { REPORTS_APART_MS } from '../trades/holding-check';
import { ExitLoop, type ExitLoopContext } from './exit-loop';
import type { Wait } from './facts';
import { PriceWatch } from './price-watch';
import { Surroundings } from './surroundings';

/** Moving exits about may use a third of their rate, so that one that has fired can always leave. */
const RESTING_PER_MINUTE = EXITS_PER_MINUTE / 3;
/** Trailing writes to the disk a second after a move, and so often at most. */
const SAVE_PEAKS = { afterMs: 1000, count: 3, windowMs: 15_000 };

type OwnParts = 'prices' | 'surroundings' | 'leaving' | 'takeTurn' | 'peakMoved' | 'waits' | 'ended';

export interface BracketsContext extends Omit<ExitLoopContext, OwnParts> {
  account: Account;
  orders: OrderTable;
  market: MarketHub;
  timesInForce: readonly TimeInForce[];
}

/** Runs every live bracket of the journal, whatever nodes there are, and wakes each only for what concerns it. */
export class Brackets {
  /** By the keys of their trades, oldest first. */
  private readonly loops = new Map<string, ExitLoop>();
  private readonly byHolding = new Map<string, Set<ExitLoop>>();
  private readonly waiting = { change: new Set<ExitLoop>(), turn: new Set<ExitLoop>() };
  private readonly moved = new Set<ExitLoop>();
  private readonly strays = new Set<string>();
  private readonly timers: Timers<'peaks' | 'turn' | 'locks'>;
  private readonly restingRate: Pacer;
  private readonly peakRate: Pacer;
  private readonly loopContext: ExitLoopContext;
  private releaseAccount: Release | undefined;
  /** The account's state at the last change, as far as every bracket depends on it. */
  private link = '';
  /** Only the process that has the journal may cancel what it does not list. */
  private isResumed = false;
  private closed = false;

  constructor(private readonly context: BracketsContext) {
    const { account, orders, trades, holdings, journal, clock } = context;
    this.timers = new Timers(clock);
    this.restingRate = new Pacer(clock, RESTING_PER_MINUTE, 60_000);
    this.peakRate = new Pacer(clock, SAVE_PEAKS.count, SAVE_PEAKS.windowMs);
    const bracketsOn = (holding: string): number => this.byHolding.get(holding)?.size ?? 0;
    this.loopContext = {
      ...context,
      prices: new PriceWatch(context.market),
      surroundings: new Surroundings({ ...context, bracketsOn, hasTurn: () => this.restingRate.wait() === 0 }),
      leaving: new KeyedQueue(),
      takeTurn: (legs) => Array.from({ length: legs }, () => this.restingRate.spend()),
      peakMoved: (loop) => this.savePeakSoon(loop),
      waits: (loop, on) => this.noteWait(loop, on),
      ended: (loop) => this.drop(loop),
    };
    trades.listen({ changed: (trade) => this.tradeChanged(trade) });
    holdings.onChange((name) => wakeAll(this.byHolding.get(name)));
    journal.onTrouble(() => wakeAll(this.loops.values()));
    orders.listen({ order: ({ state }) => this.orderChanged(state), fill: ({ state }) => this.orderChanged(state) });
    account.changes.onChange(() => this.accountChanged());
    account.reconcileWith({
      needsAudit: () => this.loops.size > 0,
      after: () => {
        this.strays.clear();
        for (const { state } of orders.open()) this.cancelIfStray(state);
        this.link = '';
        return Promise.resolve();
      },
    });
  }

  /** Oldest first. */
  get live(): ExitLoop[] {
    return [...this.loops.values()];
  }

  get isIdle(): boolean {
    return this.loops.size === 0;
  }

  find(id: string): ExitLoop | undefined {
    return this.ofTrade(this.context.book.get(id)?.trade ?? '');
  }

  ofTrade(key: string): ExitLoop | undefined {
    return this.loops.get(key);
  }

  /** Takes up the journal's brackets that are not running yet. */
  resume(): void {
    const { book, trades, journal } = this.context;
    this.isResumed = true;
    for (const bracket of book.live()) {
      if (this.loops.has(bracket.trade)) continue;
      book.takeAsTold(bracket);
      this.run(bracket);
      const trade = trades.recorded.get(bracket.trade);
      if (trade) this.tradeChanged(trade);
    }
    if (this.loops.size > 0) void journal.probe();
  }

  begin(bracket: BracketState): ExitLoop | undefined {
    // Only a bracket whose entry was released can still be here under that id.
    const former = this.find(bracket.id);
    if (former) this.drop(former);
    this.context.book.save(bracket);
    return this.run(bracket);
  }

  /** For when their orders and trades are gone with the account. */
  cancelAtOnce(reason: string): void {
    for (const loop of this.live) {
      loop.save({ ...loop.state, phase: 'cancelled', status: 'cancelled', reason });
      this.drop(loop);
    }
  }

  close(): void {
    this.savePeaks();
    this.closed = true;
    for (const loop of this.live) this.drop(loop);
    this.timers.clear();
  }

  private run(bracket: BracketState): ExitLoop | undefined {
    if (this.closed) return undefined;
    const loop = new ExitLoop(bracket, this.loopContext);
    const name = holdingName(bracket);
    this.loops.set(bracket.trade, loop);
    this.byHolding.set(name, (this.byHolding.get(name) ?? new Set<ExitLoop>()).add(loop));
    this.releaseAccount ??= this.context.account.hold();
    loop.wake();
    return loop;
  }

  private drop(loop: ExitLoop): void {
    const { state } = loop;
    const neighbours = this.byHolding.get(holdingName(state));
    loop.close();
    this.loops.delete(state.trade);
    for (const loops of [neighbours, this.waiting.change, this.waiting.turn]) loops?.delete(loop);
    if (neighbours?.size === 0) this.byHolding.delete(holdingName(state));
    // A venue may hold exits only for a bracket that is the whole position.
    if (neighbours?.size === 1) wakeAll(neighbours);
    this.context.account.changes.changedSoon();
    if (this.loops.size > 0) return;
    this.releaseAccount?.();
    this.releaseAccount = undefined;
  }

  private noteWait(loop: ExitLoop, on: Wait['on']): void {
    for (const cause of ['change', 'turn'] as const) {
      if (cause === on) this.waiting[cause].add(loop);
      else this.waiting[cause].delete(loop);
    }
    this.offerTurnSoon();
  }

  /** One at a time, so that those that wait do not all look for one turn. */
  private offerTurnSoon(): void {
    if (this.waiting.turn.size === 0 || this.timers.has('turn') || this.closed) return;
    this.timers.set('turn', this.restingRate.wait(), () => {
      const [first] = this.waiting.turn;
      first?.wake();
    });
  }

  private tradeChanged({ key, symbol }: TradeState): void {
    const loop = this.loops.get(key);
    if (!loop || loop.state.symbol === symbol) return loop?.wake();
    // Its prices and its holding go by the new symbol from now on.
    const renamed = { ...loop.state, symbol };
    const release = this.context.account.hold();
    this.begin(renamed);
    release();
  }

  private accountChanged(): void {
    const { isCurrent, outage, venue } = this.context.account;
    const link = JSON.stringify([isCurrent, venue !== undefined, outage?.message]);
    wakeAll(link === this.link ? this.waiting.change : this.loops.values());
    this.link = link;
  }

  private orderChanged(order: OrderState): void {
    const { lookup, journal } = this.context;
    const placement = lookup.placementOf(order);
    if (this.loops.size > 0 && !placement && !this.timers.has('locks')) {
      // A stranger's order may lock a holding, which the balance shows a moment later.
      this.timers.set('locks', REPORTS_APART_MS, () => wakeAll(this.live.filter((loop) => loop.mayNeedFreeHolding)));
    }
    if (!placement) return;
    // An amendment may have put this order in an entry's place.
    const entry = journal.ledger.byClientOrderId(placement.clientOrderId) ?? placement;
    for (const key of [entry.ref, ...(placement.closes ?? [])]) this.loops.get(key)?.wake();
    if (placement.exitOf !== undefined) queueMicrotask(() => this.cancelIfStray(lookup.state(order) ?? order));
  }

  /** A leg that was given up for lost can turn up later, when its bracket has gone on without it. */
  private cancelIfStray(order: OrderState): void {
    const { lookup, cancels, journal, account } = this.context;
    const { ref, exitOf, type, closes: [trade = ''] = [] } = lookup.placementOf(order) ?? {};
    const isOpen = order.status === 'open' || order.status === 'partial';
    if (ref === undefined || exitOf === undefined || type === 'market' || !isOpen || this.strays.has(ref)) return;
    const bracket = journal.ledger.liveBracketOf(trade);
    if (this.closed || !this.isResumed || !account.venue || (bracket && legsOf(bracket).some((leg) => leg.ref === ref)))
      return;
    this.strays.add(ref);
    // If it fails, it is tried again after the next reconciliation.
    cancels.cancelOrder(order).catch(() => undefined);
  }

  private savePeakSoon(loop: ExitLoop): void {
    this.moved.add(loop);
    if (this.timers.has('peaks') || this.closed) return;
    this.timers.set('peaks', Math.max(SAVE_PEAKS.afterMs, this.peakRate.wait()), () => this.savePeaks());
  }

  private savePeaks(): void {
    this.peakRate.spend();
    for (const loop of this.moved) loop.savePeak();
    this.moved.clear();
  }
}

function wakeAll(loops: Iterable<ExitLoop> = []): void {
  for (const loop of loops) loop.wake();
}
