import { MarketHub } from '../market/hub';
import { every, frozenWords, type Clock, type Release } from '../model/clock';
import type { Notify, Playback } from '../model/venue';
import { statePath } from '../model/files';
import { RehearsalStore } from '../rehearsal/store';
import { WireTrace } from '../transport/trace';
import { Access } from './access';
import { ControlEvents } from './control';
import { Diagnostics } from './diagnostics';
import { Health, type ConnectionState } from './health';
import { Secrets } from './secrets';
import { Sessions, type SessionFactory } from './sessions';
import type { Settings } from './settings';

const HEARTBEAT_MS = 30_000;

/** A connection's way to its venue: the login, the session, market data and control events. It knows no account. */
export class Line {
  readonly secrets = new Secrets();
  readonly control: ControlEvents;
  readonly health: Health;
  readonly trace: WireTrace | undefined;
  readonly diagnostics: Diagnostics;
  readonly rehearsed: RehearsalStore;
  readonly access: Access;
  readonly sessions: Sessions;
  readonly market: MarketHub;
  private readonly stateListeners = new Set<(state: ConnectionState) => void>();
  private stopHeartbeats: Release | undefined;

  constructor(
    settings: Settings,
    readonly clock: Clock,
    readonly playback?: Playback,
  ) {
    const { secrets, notify } = this;
    this.control = new ControlEvents(settings, clock, secrets);
    this.health = new Health((state, news) => this.stateChanged(state, news));
    const trace = (this.trace = settings.trace && !playback ? new WireTrace(clock) : undefined);
    this.diagnostics = new Diagnostics(settings, clock, secrets, trace);
    const lessons = (this.rehearsed = new RehearsalStore(settings, clock, notify));
    const onLogin = (): void => this.sessions.restart();
    this.access = new Access(settings, { clock, secrets, notify, onLogin, trace: this.diagnostics.recorder, lessons });
    if (!playback) this.access.keepLoginAlive();
    const factory: SessionFactory = {
      open: async (signal, link) => {
        if (playback) return playback.open();
        const stopListening = clock.freezes?.listen((ms) => this.woke(ms));
        if (stopListening) signal.addEventListener('abort', stopListening);
        return this.access.openSession(signal, link);
      },
      ending: () => this.market.closeFeeds(),
    };
    const sessions = (this.sessions = new Sessions(factory, this.health, clock));
    const { declaration, environment, stateDir, id } = settings;
    this.market = new MarketHub({
      declaration,
      environment,
      clock,
      sessions,
      link: () => this.health.link(),
      notify,
      lossless: playback !== undefined,
      watchers: playback?.watchers,
      candleFolder: settings.volatile
        ? undefined
        : statePath(stateDir, `candles-${id}-${declaration.id}-${environment}`),
    });
  }

  readonly notify: Notify = (event, message, extra) => this.control.emit(event, message, extra);

  onState(listener: (state: ConnectionState) => void): Release {
    this.stateListeners.add(listener);
    return () => void this.stateListeners.delete(listener);
  }

  /** `closeAccount` runs once nobody listens any more, and before the login ends. */
  async close(closeAccount: () => Promise<unknown>): Promise<void> {
    this.control.close();
    this.stateListeners.clear();
    await Promise.all([closeAccount(), this.sessions.close(), this.market.close()]);
    await Promise.all([this.access.close(), this.rehearsed.close()]);
  }

  /** The sockets drop themselves. */
  private woke(frozenMs: number): void {
    this.market.outdate();
    const message = `${frozenWords(frozenMs)} Prices from before are not used, and the venue is dialled again.`;
    this.notify('notice', message, { detail: { frozenMs: Math.round(frozenMs) } });
  }

  private stateChanged(state: ConnectionState, news: boolean): void {
    if (state.name === 'disconnected' && state.error) this.secrets.concealError(state.error);
    this.stopHeartbeats?.();
    const beat = (): void => this.control.emit('heartbeat', this.control.describe(state)[0]);
    const beating = state.name === 'connected' && !this.playback;
    this.stopHeartbeats = beating ? every(this.clock, HEARTBEAT_MS, beat) : undefined;
    for (const listener of [...this.stateListeners]) listener(state);
    if (news) this.control.announce(state);
  }
}
