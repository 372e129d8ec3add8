import type { Clock, Release } from '../../model/clock';
import type { JsonObject } from '../../model/wire';
import type { Exchange } from '../exchange/exchange';
import { Refused, stamp, type Route } from './gateway';
import type { MarketData } from './market-data';
import type { Reference } from './reference';

const DAY_MS = 86_400_000;
/** A reply spans four days. */
const SHOWN = { before: DAY_MS, after: 3 * DAY_MS };

/** It holds from its start up to, and without, its end. */
export type Session = readonly [start: number, end: number, state: string];

/** Saxo's trading schedules. A symbol that is given none stays all day as it is now. */
export class Schedule {
  /** The schedule is answered with this status in its place. */
  refuseWith: number | null = null;
  private readonly timetables = new Map<string, readonly Session[]>();
  private readonly timers = new Map<string, Release>();

  constructor(
    private readonly exchange: Exchange,
    private readonly reference: Reference,
    private readonly market: MarketData,
    private readonly clock: Clock,
    private readonly changed: () => void,
  ) {}

  get routes(): Route[] {
    const path = /^\/ref\/v1\/instruments\/tradingschedule\/(\d+)\/(\w+)$/;
    return [['GET', path, ({ parts: [Uic, AssetType] }) => this.shown({ Uic, AssetType })]];
  }

  /** The symbol's prices, charts and orders follow these sessions. Between them it is closed. */
  set(symbol: string, sessions: readonly Session[]): void {
    this.timetables.set(symbol, sessions);
    this.follow(symbol, sessions);
  }

  close(): void {
    for (const cancel of this.timers.values()) cancel();
  }

  private follow(symbol: string, sessions: readonly Session[]): void {
    const { exchange, market, clock } = this;
    const now = clock.now();
    const [since = now, , state = 'Closed'] = sessions.find(([start, end]) => start <= now && now < end) ?? [];
    if (state === 'AutomatedTrading') exchange.outOfHours.delete(symbol);
    else exchange.outOfHours.add(symbol);
    if (state === 'Closed') market.closedAt.set(symbol, since);
    else market.closedAt.delete(symbol);
    this.changed();

    this.timers.get(symbol)?.();
    const next = Math.min(...sessions.flatMap(([start, end]) => [start, end]).filter((time) => time > now));
    const followOn = (): void => this.follow(symbol, sessions);
    if (next < Infinity) this.timers.set(symbol, clock.after(next - now, followOn));
  }

  private shown(key: JsonObject): JsonObject {
    if (this.refuseWith !== null) throw new Refused(this.refuseWith);
    const { symbol } = this.reference.find(key).listing;
    const from = this.clock.now() - SHOWN.before;
    const to = this.clock.now() + SHOWN.after;
    const sessions = this.timetables.get(symbol) ?? [[from, to, this.presentState(symbol)]];
    return {
      Sessions: sessions
        .filter(([start, end]) => end > from && start < to)
        .map(([start, end, State]) => ({ StartTime: stamp(start), EndTime: stamp(end), State })),
      TimeZone: 3,
      TimeZoneAbbreviation: 'EST',
      TimeZoneOffset: '-05:00:00',
    };
  }

  private presentState(symbol: string): string {
    if (this.market.closedAt.has(symbol)) return 'Closed';
    if (this.exchange.outOfHours.has(symbol)) return 'PostMarket';
    return this.market.marketState === 'Open' ? 'AutomatedTrading' : this.market.marketState;
  }
}
