import type { Clock, Release } from '../../model/clock';
import type { TickwireError } from '../../model/errors';
import { stepLevel, type LevelRule } from './level';
import { PriceWindow } from './price-window';
import type { Alert, AlertRule } from './rule';
import { AlertStore, type SymbolState } from './store';

export const MAX_ALERT_SYMBOLS = 10_000;

export interface WatcherOptions {
  rule: AlertRule;
  /** Where the level comes from. With the rule, it decides whether saved state still applies. */
  levelSource: string;
  path: string;
  clock: Clock;
  onSilence(alert: Alert): void;
  onError(error: TickwireError): void;
}

type Finding = Omit<Alert, 'rule' | 'symbol' | 'price' | 'time'>;

/** Applies one rule to each symbol's prices, and remembers across restarts what it has already said. */
export class AlertWatcher {
  private readonly store: AlertStore;
  private readonly silences = new Map<string, { heardAt: number; cancel: Release }>();
  /** Epoch ms less elapsed ms. Fixed once, so that windows and cooldowns ignore a clock that jumps. */
  private readonly epoch: number;

  constructor(private readonly options: WatcherOptions) {
    const { rule, levelSource, path, clock } = options;
    this.epoch = clock.now() - clock.elapsed();
    const identity = JSON.stringify({ ...rule, level: 'hysteresis' in rule ? levelSource : undefined });
    this.store = new AlertStore(path, identity, clock, (error) => options.onError(error));
    this.store.load('window' in rule ? rule.window * 1000 : 0);
    if (rule.rule !== 'silent') return;
    // With no symbol known, a feed that never starts is reported under the empty one.
    if (this.store.states.size === 0) this.stateOf('');
    for (const state of this.store.states.values()) if (!state.silent) this.expect(state, rule.window);
  }

  /** `level` is read by `above`, `below` and `cross` only. */
  price(symbol: string, price: number, level: number): Alert | null {
    const { rule } = this.options;
    const state = this.stateOf(symbol);
    const finding =
      rule.rule === 'silent'
        ? this.heard(state, rule.window)
        : rule.rule === 'move'
          ? this.moved(state, price, rule)
          : this.passed(state, price, level, rule);
    return finding && this.fire(state, price, finding);
  }

  close(): void {
    for (const { cancel } of this.silences.values()) cancel();
    this.store.close();
  }

  private now(): number {
    return this.epoch + this.options.clock.elapsed();
  }

  private cooldownLeft({ firedAt }: SymbolState): number {
    // An alert from the future was stamped by a wrong clock.
    return firedAt === null || firedAt > this.now() + 1000
      ? 0
      : Math.min(firedAt - this.now(), 0) + this.options.rule.cooldown * 1000;
  }

  /** Past the limit, the symbol that has been quiet longest is forgotten. */
  private stateOf(symbol: string): SymbolState {
    const { states } = this.store;
    const state = states.get(symbol) ?? { symbol, firedAt: null };
    states.delete(symbol);
    states.set(symbol, state);
    if (states.size > MAX_ALERT_SYMBOLS) this.forget(states.keys().next().value as string);
    return state;
  }

  private forget(symbol: string): void {
    this.store.states.delete(symbol);
    this.silences.get(symbol)?.cancel();
    this.silences.delete(symbol);
  }

  private fire(state: SymbolState, price: number | null, finding: Finding): Alert {
    if (finding.silent !== false) state.firedAt = this.now();
    this.store.save();
    const { rule, clock } = this.options;
    return { rule: rule.rule, symbol: state.symbol, price, ...finding, time: clock.now() };
  }

  private passed(state: SymbolState, price: number, level: number, rule: LevelRule): Finding | null {
    const before = state.level;
    const { state: after, fired } = stepLevel(rule, before, price, level, this.cooldownLeft(state) <= 0);
    state.level = after;
    if (fired) return { level, direction: fired };
    if (after.armed !== (before?.armed ?? true) || after.side !== (before?.side ?? null)) this.store.save();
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
    const unnamed = this.store.states.get('');
    const neverHeard = unnamed !== state && unnamed?.silent === true;
    if (unnamed !== state) this.forget('');
    const back = state.silent === true || neverHeard;
    state.silent = false;
    this.expect(state, window);
    if (!back) this.store.save();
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
