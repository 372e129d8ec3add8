import type { AccountSink, BalanceReport, PositionReport } from '../../model/broker';
import type { Clock, Release } from '../../model/clock';
import type { Decimal } from '../../model/decimal';
import { TickwireError, toTickwireError } from '../../model/errors';
import { jittered, Retry } from '../../model/retry';
import { asId, asObject, type JsonObject } from '../../model/wire';
import { BTC, readPosition, restBalances, streamBalance, streamOrder, type BalanceItem } from './account-mappers';
import { BitcoinBalance } from './balance';
import { PERPETUAL } from './instruments';
import { Positions } from './positions';
import type { Rest } from './rest';
import { Timers } from '../../model/timers';
import { listIn, toMs } from './wire';

/** Doubts that arise within this time share one check. */
const RECHECK_MS = 1000;
/** Reconciliations that follow each other within this time are spaced ever wider. */
const CALM_MS = 60_000;
const PARALLEL_CALLS = 5;

/**
 * Stamps in ms and in ns do not compare as plain numbers, so positions and balances are put in order here and then
 * numbered. The count outlives a session, as the account state does.
 */
let lastSequence = 0n;

/** Turns account events and the REST lists into reports that never go back in time. */
export class AccountFeed {
  private readonly held: Positions;
  private readonly timers: Timers<'reconcile' | 'balance'>;
  private readonly btc: BitcoinBalance;
  private readonly balanceRetry: Retry;
  private readonly reconcileRetry: Retry;
  private reconciledAt = -Infinity;
  private sink: AccountSink | undefined;
  private online = false;

  constructor(
    private readonly rest: Rest,
    private readonly clock: Clock,
  ) {
    this.timers = new Timers(clock);
    this.balanceRetry = new Retry(clock, jittered(2 * RECHECK_MS, 60_000));
    this.reconcileRetry = new Retry(clock, jittered(RECHECK_MS));
    this.held = new Positions(clock);
    this.btc = new BitcoinBalance(clock, () => this.recheckBalance());
  }

  watch(sink: AccountSink): Release {
    this.sink = sink;
    return () => {
      if (this.sink !== sink) return;
      this.sink = undefined;
      this.close();
    };
  }

  /** The account's channels are subscribed. */
  connected(): void {
    this.online = true;
    this.sink?.online();
  }

  disconnected(error: TickwireError): void {
    this.close();
    this.sink?.offline(error);
  }

  close(): void {
    this.online = false;
    this.timers.clear();
  }

  /** Asks for a reconciliation. */
  mayHaveMissed(): void {
    if (!this.online || this.timers.has('reconcile')) return;
    if (this.clock.elapsed() - this.reconciledAt > CALM_MS) this.reconcileRetry.reset();
    this.timers.set('reconcile', this.reconcileRetry.failed(), () => {
      this.reconciledAt = this.clock.elapsed();
      this.sink?.online();
    });
  }

  event(type: 'order' | 'position' | 'balance', items: JsonObject[], raw: JsonObject): void {
    if (type === 'position') return this.positionEvent(items, raw);
    for (const item of items) {
      if (type === 'order') this.sink?.order(streamOrder(item, raw, this.rest.reportTime()));
      else this.balanceEvent(item, raw);
    }
  }

  /** The net position as last heard of. */
  position(symbol: string): Decimal {
    return this.held.net(symbol).quantity;
  }

  /** REST takes one symbol a call. A list that lacked one would pass for a closed position, so any failure is the whole's. */
  async positions(listed: readonly string[], mayBeTypo: (symbol: string) => boolean): Promise<PositionReport[]> {
    const open = this.held.openSymbols();
    const symbols = [...new Set([...listed, ...open])];
    const load = (symbol: string): Promise<unknown> =>
      this.loadPositions(symbol).catch((thrown: unknown) => {
        const { code, message, cause } = toTickwireError(thrown);
        const noSuchSymbol = mayBeTypo(symbol) && !open.includes(symbol) && /symbol/i.test(cause.venueMessage ?? '');
        if (code === 'rejected' && noSuchSymbol) return;
        throw new TickwireError(code, `The position in ${symbol} could not be read. ${message}`, { ...cause, symbol });
      });
    for (let start = 0; start < symbols.length; start += PARALLEL_CALLS) {
      await Promise.all(symbols.slice(start, start + PARALLEL_CALLS).map(load));
    }
    return this.held.openSymbols().map((symbol) => this.positionReport(symbol));
  }

  async balances(): Promise<BalanceReport[]> {
    const heard = this.btc.lastEvent;
    const listed = restBalances(await this.rest.get('/accounts/balance'));
    return listed.map((item) => this.balanceReport(item.asset === BTC ? this.btc.takeReply(item, heard) : item));
  }

  private async loadPositions(symbol: string): Promise<void> {
    const askedAt = this.held.revision;
    const data = asObject(await this.rest.get('/positions', { instType: PERPETUAL, symbol }), 'data');
    const items = listIn(data, 'positions').map((item) => readPosition(item, symbol, data.unit, item));
    this.held.replace(symbol, items, askedAt);
  }

  private positionEvent(items: JsonObject[], raw: JsonObject): void {
    const read = items.map((item) => readPosition(item, asId(item.symbol, 'symbol'), null, raw));
    // A reversal comes as two items, and is one change.
    for (const symbol of new Set(read.filter((item) => this.held.update(item)).map(({ symbol }) => symbol))) {
      this.sink?.position(this.positionReport(symbol));
      if (this.held.awaitsClose(symbol)) this.mayHaveMissed();
    }
  }

  private balanceEvent(item: JsonObject, raw: JsonObject): void {
    const event = streamBalance(item, raw);
    if (this.btc.takeEvent(event)) this.sink?.balance(this.balanceReport(event));
  }

  private recheckBalance(ms = RECHECK_MS): void {
    if (!this.online || !this.sink || this.timers.has('balance')) return;
    this.timers.set('balance', ms, () => {
      const total = this.btc.current?.total;
      this.balances()
        .then((reports) => {
          this.balanceRetry.reset();
          const report = reports.find(({ asset }) => asset === BTC);
          if (report && report.total !== total) this.sink?.balance(report);
        })
        .catch(() => this.recheckBalance(this.balanceRetry.failed()));
    });
  }

  private positionReport(symbol: string): PositionReport {
    const { stamp, ...net } = this.held.net(symbol);
    return { ...net, time: toMs(stamp) ?? this.clock.now(), sequence: ++lastSequence };
  }

  private balanceReport({ asset, total, available, stamp, raw }: BalanceItem): BalanceReport {
    return { asset, total, available, time: toMs(stamp) ?? this.clock.now(), sequence: ++lastSequence, raw };
  }
}
