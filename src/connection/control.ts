import type { Clock, Release } from '../model/clock';
import type { Control, ControlEvent, Message } from '../model/payloads';
import type { ConnectionState } from './health';
import type { Secrets } from './secrets';
import type { Settings } from './settings';

const REPETITIVE: readonly ControlEvent[] = ['notice', 'rate-limited', 'delayed'];
const REPEAT_WINDOW_MS = 60_000;
const KEPT_EVENTS = 30;
export const MAX_NOTICES_PER_MINUTE = 100;

export type ControlListener = (message: Message<'control'>) => void;
type Extra = Pick<Control, 'symbol' | 'detail'>;

/** Hands control events to their listeners, with repeats and secrets taken out. */
export class ControlEvents {
  private readonly listeners = new Set<ControlListener>();
  private readonly recent = new Map<ControlEvent, Set<string>>();
  private readonly latest: Control[] = [];
  private windowStart = -Infinity;
  private loginAsked = false;

  constructor(
    private readonly settings: Settings,
    private readonly clock: Clock,
    private readonly secrets: Secrets,
  ) {}

  listen(listener: ControlListener): Release {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  emit(event: ControlEvent, message: string, extra: Extra = {}): void {
    if (this.repeats(event, message, extra)) return;
    if (event !== 'heartbeat' && event !== 'status') this.remember(this.compose(event, message, extra).payload);
    for (const listener of [...this.listeners]) listener(this.compose(event, message, extra));
  }

  recentEvents(): Control[] {
    return structuredClone(this.latest);
  }

  announce(state: ConnectionState): void {
    if (state.name === 'idle') return;
    this.emit(state.name, ...this.describe(state));
    if (state.name === 'disconnected' && state.error?.code === 'auth') this.emit('login-required', state.error.message);
  }

  describe(state: ConnectionState): [message: string, extra: Extra] {
    const { declaration, environment } = this.settings;
    const venue = `${declaration.label} (${environment})`;
    switch (state.name) {
      case 'idle':
        return [`${venue} is not in use.`, {}];
      case 'connecting':
        return [`Connecting to ${venue}.`, {}];
      case 'connected':
        return [`Connected to ${venue}.`, {}];
      case 'disconnected':
        return state.error
          ? [state.error.message, { detail: { ...state.error.cause, code: state.error.code } }]
          : [`The flow has disconnected from ${venue}.`, {}];
    }
  }

  compose(event: ControlEvent, message: string, { symbol, detail }: Extra): Message<'control'> {
    const payload: Control = { event, message: this.secrets.conceal(message), time: this.clock.now() };
    if (symbol !== undefined) payload.symbol = symbol;
    if (detail !== undefined) payload.detail = this.secrets.concealIn(JSON.parse(JSON.stringify(detail)));
    const { declaration, environment } = this.settings;
    return { topic: event, kind: 'control', venue: declaration.id, environment, payload };
  }

  close(): void {
    this.listeners.clear();
  }

  private remember(payload: Control): void {
    if (this.latest.push(payload) > KEPT_EVENTS) this.latest.shift();
  }

  private repeats(event: ControlEvent, message: string, extra: Extra): boolean {
    if (event === 'connected' || event === 'token-refreshed') this.loginAsked = false;
    if (event === 'login-required') {
      const asked = this.loginAsked;
      this.loginAsked = true;
      return asked;
    }
    if (!REPETITIVE.includes(event)) return false;
    if (this.clock.elapsed() - this.windowStart > REPEAT_WINDOW_MS) {
      this.windowStart = this.clock.elapsed();
      this.recent.clear();
    }
    const seen = this.recent.get(event) ?? new Set<string>();
    const key = JSON.stringify([message, extra]).slice(0, 2000);
    if (seen.has(key) || seen.size >= MAX_NOTICES_PER_MINUTE) return true;
    this.recent.set(event, seen.add(key));
    return false;
  }
}
