import type { Clock, Release } from '../../model/clock';
import type { TickwireError } from '../../model/errors';
import { bandOf, rearming, stepLevel, type LevelRule } from './level';
import { PriceWindow } from './price-window';
import type { Alert, AlertRule, Direction } from './rule';
import { AlertStore, type CandleStart, type SymbolState } from './store';

export const MAX_ALERT_SYMBOLS = 10_000;

/**
 * What a change of level means. A `fixed` one was edited, and starts afresh. A `setting`, such as a dashboard's slider,
 * starts afresh when it jumps out of the re-arm band. A `moving` one, such as an average, is the same rule throughout.
 */
export type LevelKind = 'fixed' | 'setting' | 'moving';

export interface WatcherOptions {
  rule: AlertRule;
  /** Where the level and the watched value come from. With the rule, they decide whether saved state still applies. */
  levelSource: string;
  watchSource: string | undefined;
  /** Null keeps the state in memory only. */
  path: string | null;
  clock: Clock;
  onSilence(alert: Alert): void;
  onError(error: TickwireError): void;
}

/** Why a symbol will not alert just now. */
export interface Pause {
  symbol: string;
  fired: boolean;
  silent: boolean;
  /** Null where only the cooldown, or the return of prices, is awaited. */
  rearms: { side: Direction; at: number } | null;
}

type Finding = Omit<Alert, 'rule' | 'symbol' | 'price' | 'time'>;

/** Applies one rule to each symbol's prices, and remembers across restarts what it has already said. */
export class AlertWatcher {
  private readonly states = new Map<string, SymbolState>();
  private readonly store: AlertStore | undefined;
  private readonly silences = new Map<string, { heardAt: number; cancel: Release }>();
  /** Epoch ms less elapsed ms. Fixed once, so that windows and cooldowns ignore a clock that jumps. */
  private readonly epoch: number;

  constructor(private readonly options: WatcherOptions) {
    const { rule, levelSource, watchSource, path, clock } = options;
    this.epoch = clock.now() - clock.elapsed();
    const identity = JSON.stringify({
      ...rule,
      level: 'hysteresis' in rule ? levelSource : undefined,
      watch: watchSource,
    });
    if (path !== null)
      this.store = new AlertStore(path, identity, this.states, clock, (error) => options.onError(error));
    this.store?.load('window' in rule ? rule.window * 1000 : 0);
    this.expectAll();
  }

  /** `level` is read by `above`, `below` and `cross` only. */
  price(symbol: string, price: number, level: number, levelKind: LevelKind): Alert | null {
    const { rule } = this.options;
    const state = this.stateOf(symbol);
    if (state.isRescaled) this.startAgain(state, price, level);
    let finding: Finding | null;
    if (rule.rule === 'silent') finding = this.heard(state, rule.window);
    else if (rule.rule === 'move') finding = this.moved(state, price, rule);
    else finding = this.passed(state, price, level, levelKind, rule);
    return finding && this.fire(state, price, finding);
  }

  /** Await it before an alert goes out, so that no crash can repeat that. Undefined where nothing is stored. */
  saved(): Promise<void> | undefined {
    return this.store?.saveNow();
  }

  /**
   * Notes a candle. False for a snapshot that is older than one already judged: a restarted source sends its last
   * closed candle, though the alert may have fired on the unfinished one after it.
   */
  isNews(symbol: string, candle: CandleStart, snapshot: boolean): boolean {
    const state = this.stateOf(symbol);
    if (snapshot && state.candle?.interval === candle.interval && candle.time < state.candle.time) return false;
    if (state.candle && candle.revisedAt !== undefined && candle.revisedAt !== state.candle.revisedAt)
      state.isRescaled = true;
    state.candle = candle;
    return true;
  }

  /** Forgets the chosen symbols, as if they had never been seen. */
  reset(chosen: (symbol: string) => boolean): void {
    for (const symbol of [...this.states.keys()].filter(chosen)) {
      this.forget(symbol);
      // A feed that stays down must be reported again.
      if (this.options.rule.rule === 'silent') this.stateOf(symbol);
    }
    this.expectAll();
    this.store?.save();
  }

  /** Of the symbols that cannot alert now, the one that fired last. */
  latestPause(): Pause | null {
    const { rule } = this.options;
    let latest: { pause: Pause; firedAt: number } | undefined;
    for (const state of this.states.values()) {
      const { symbol, level, firedAt, silent = false } = state;
      const rearms = level && 'hysteresis' in rule ? rearming(rule, level) : null;
      const paused = rearms !== null || silent || this.cooldownLeft(state) > 0;
      if (!paused || (firedAt ?? 0) < (latest?.firedAt ?? 0)) continue;
      latest = { pause: { symbol, fired: firedAt !== null, silent, rearms }, firedAt: firedAt ?? 0 };
    }
    return latest?.pause ?? null;
  }

  /** The symbol that fired last, and when. */
  latestAlert(): { symbol: string; time: number } | null {
    let latest: { symbol: string; time: number } | null = null;
    for (const { symbol, firedAt } of this.states.values()) {
      if (firedAt !== null && firedAt >= (latest?.time ?? 0)) latest = { symbol, time: firedAt };
    }
    return latest;
  }

  get symbolCount(): number {
    return this.states.size;
  }

  /** Resolves when the state is on the disk, and never rejects. */
  async close(): Promise<void> {
    for (const { cancel } of this.silences.values()) cancel();
    await this.store?.close();
  }

  /** A change of scale is no move, so a level that it has passed counts as told. */
  private startAgain(state: SymbolState, price: number, level: number): void {
    const { rule } = this.options;
    state.isRescaled = undefined;
    state.prices = undefined;
    if ('hysteresis' in rule) state.level = stepLevel(rule, undefined, { price, level, mayFire: true }).state;
    this.store?.save();
  }

  private expectAll(): void {
    const { rule } = this.options;
    if (rule.rule !== 'silent') return;
    // With no symbol known, a feed that never starts is reported under the empty one.
    if (this.states.size === 0) this.stateOf('');
    for (const state of this.states.values()) {
      if (!state.silent && !this.silences.has(state.symbol)) this.expect(state, rule.window);
    }
  }

  private now(): number {
    return this.epoch + this.options.clock.elapsed();
  }

  private cooldownLeft({ firedAt }: SymbolState): number {
    const { cooldown } = this.options.rule;
    if (firedAt === null || cooldown === 0) return 0;
    const since = this.now() - firedAt;
    // An alert from the future was stamped by a wrong clock.
    return since < -1000 ? 0 : cooldown * 1000 - Math.max(since, 0);
  }

  /** Past the limit, the symbol that has been quiet longest is forgotten. */
  private stateOf(symbol: string): SymbolState {
    const { states } = this;
    const known = states.get(symbol);
    // Keeping the order costs more than the rule itself, and matters only near the limit.
    if (known && states.size < MAX_ALERT_SYMBOLS / 2) return known;
    const state = known ?? { symbol, firedAt: null };
    states.delete(symbol);
    states.set(symbol, state);
    if (states.size > MAX_ALERT_SYMBOLS) this.forget(states.keys().next().value as string);
    return state;
  }

  private forget(symbol: string): void {
    this.states.delete(symbol);
    this.silences.get(symbol)?.cancel();
    this.silences.delete(symbol);
  }

  private fire(state: SymbolState, price: number | null, finding: Finding): Alert {
    if (finding.silent !== false) state.firedAt = this.now();
    const { rule, clock } = this.options;
    return { rule: rule.rule, symbol: state.symbol, price, ...finding, time: clock.now() };
  }

  private passed(state: SymbolState, price: number, level: number, kind: LevelKind, rule: LevelRule): Finding | null {
    const before = state.level;
    const tolerance = kind === 'setting' ? bandOf(rule, level) : 0;
    const sameRule = kind === 'moving' || Math.abs(level - (before?.level ?? level)) <= tolerance;
    const mayFire = this.cooldownLeft(state) <= 0;
    const { state: after, fired } = stepLevel(rule, sameRule ? before : undefined, { price, level, mayFire });
    state.level = after;
    if (fired) return { level, direction: fired };
    if (after.armed !== (before?.armed ?? true) || after.side !== (before?.side ?? null)) this.store?.save();
    return null;
  }

  private moved(
    state: SymbolState,
    price: number,
    { percent, window }: { percent: number; window: number },
  ): Finding | null {
    const { low, high } = (state.prices ??= new PriceWindow(window * 1000)).add(this.now(), price);
    const changeFrom = (from: number): number => (from === 0 ? 0 : ((price - from) / Math.abs(from)) * 100);
    const from = changeFrom(low) >= -changeFrom(high) ? low : high;
    const change = changeFrom(from);
    if (Math.abs(change) < percent * (1 - 1e-9) || this.cooldownLeft(state) > 0) return null;
    // The next move is measured from here, or this one would be reported with every quote.
    state.prices = new PriceWindow(window * 1000);
    state.prices.add(this.now(), price);
    return { direction: change > 0 ? 'up' : 'down', from, changePercent: Number(change.toPrecision(10)), window };
  }

  private heard(state: SymbolState, window: number): Finding | null {
    const silence = this.silences.get(state.symbol);
    if (silence) {
      silence.heardAt = this.now();
      return null;
    }
    const unnamed = this.states.get('');
    const neverHeard = unnamed !== state && unnamed?.silent === true;
    if (unnamed !== state) this.forget('');
    const back = state.silent === true || neverHeard;
    state.silent = false;
    this.expect(state, window);
    if (!back) this.store?.save();
    return back ? { silent: false, window } : null;
  }

  /** One timer a symbol, looked at only when it runs out, so that a quote costs no timer work. */
  private expect(state: SymbolState, window: number): void {
    const { clock } = this.options;
    const check = (): void => {
      const left = Math.max(silence.heardAt + window * 1000 - this.now(), this.cooldownLeft(state));
      if (left > 0) {
        silence.cancel = clock.after(Math.ceil(left), check);
        return;
      }
      this.silences.delete(state.symbol);
      state.silent = true;
      this.options.onSilence(this.fire(state, null, { silent: true, window }));
    };
    const silence = { heardAt: this.now(), cancel: clock.after(window * 1000, check) };
    this.silences.set(state.symbol, silence);
  }
}
