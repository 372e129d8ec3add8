import type { TradingSettings } from '../settings';
import type { AccountSink, BalanceReport, FillReport, OrderReport, PositionReport } from '../../model/broker';
import type { Clock } from '../../model/clock';
import { big, decimal } from '../../model/decimal';
import { messageOf, TickwireError } from '../../model/errors';
import { readNumber } from '../../model/typed';
import { PAPER_FEE, readPaperBalances } from './fields';
import { isOpen, PaperBooks } from './rules';
import { readPaperState, writePaperState, type PaperOrder, type PaperState } from './state';

export const KEPT_PAPER_ORDERS = 500;

/** A paper account on disk, and the reports that a venue would give of it. */
export class PaperAccount {
  sink: AccountSink | undefined;
  private loaded: PaperBooks | undefined;

  constructor(
    private readonly path: string,
    private readonly settings: TradingSettings,
    private readonly clock: Clock,
  ) {}

  /** Throws `config` for unreadable settings or a damaged file. Until the first order, the form's balances apply. */
  get books(): PaperBooks {
    return (this.loaded ??= this.booksOf(readPaperState(this.path) ?? this.startingState()));
  }

  /** Changes a copy, so that nothing has happened unless it is on disk. `work` returns the orders that it changed. */
  change(work: (books: PaperBooks, newId: string) => PaperOrder[]): PaperOrder[] {
    const books = this.booksOf(structuredClone(this.books.state));
    const { state } = books;
    state.serial = Math.max(state.serial + 1, this.clock.now());
    const changed = work(books, `paper-${state.serial}`);
    for (const order of changed) order.time = this.clock.now();
    const finished = new Set(
      state.orders
        .filter((order) => !isOpen(order))
        .sort((a, b) => b.time - a.time)
        .slice(KEPT_PAPER_ORDERS),
    );
    state.orders = state.orders.filter((order) => !finished.has(order));
    this.commit(books, changed);
    return changed;
  }

  reset(): void {
    const before = this.loaded?.state;
    const state = this.startingState();
    state.serial = Math.max(before?.serial ?? 0, this.clock.now()) + 1;
    const gone = before?.balances.filter(({ asset }) => !state.balances.some((row) => row.asset === asset)) ?? [];
    state.balances.push(...gone.map(({ asset }) => ({ asset, total: '0' })));
    state.positions = before?.positions.map((position) => ({ ...position, quantity: '0' })) ?? [];
    const end = { status: 'cancelled', reason: 'The paper account was reset.', time: this.clock.now() } as const;
    this.commit(this.booksOf(state), before?.orders.filter(isOpen).map((order) => ({ ...order, ...end })) ?? []);
    if (!before) this.sink?.online();
  }

  orderReport(order: PaperOrder): OrderReport {
    const { id, symbol, wireId, side, type, status, quantity, price, stopPrice, timeInForce, reason, createdAt } =
      order;
    const progress = { filled: order.fillPrice === null ? '0' : quantity, averagePrice: order.fillPrice };
    const terms = { side, type, quantity, price, stopPrice, timeInForce };
    return { id, symbol, wireId, status, reason, createdAt, ...terms, ...progress, ...this.stamp(order, order.time) };
  }

  fillReports(orders: readonly PaperOrder[]): FillReport[] {
    return orders
      .filter(({ fillPrice }) => fillPrice !== null)
      .map((order) => {
        const { id, symbol, side, quantity, fillPrice: price, fee, currency: feeAsset } = order;
        return {
          id: `${id}-1`,
          orderId: id,
          symbol,
          side,
          quantity,
          price,
          fee,
          feeAsset,
          ...this.stamp(order, order.time),
        };
      });
  }

  balanceReports(): BalanceReport[] {
    const { books } = this;
    return books.state.balances.map((row) => ({
      ...row,
      available: decimal(books.available(row.asset)),
      ...this.stamp(row),
    }));
  }

  positionReports(): PositionReport[] {
    return this.books.state.positions.map((row) => {
      const averagePrice = big(row.quantity).eq(0) ? null : row.averagePrice;
      return { ...row, averagePrice, unrealizedPnl: null, ...this.stamp(row) };
    });
  }

  private stamp(raw: object, time = this.clock.now()): Pick<OrderReport, 'time' | 'sequence' | 'raw'> {
    return { time, sequence: BigInt(this.books.state.serial), raw: { ...raw } };
  }

  private commit(books: PaperBooks, changed: readonly PaperOrder[]): void {
    try {
      writePaperState(this.path, books.state);
    } catch (error) {
      throw new TickwireError('rejected', `The paper account cannot be saved to ${this.path}: ${messageOf(error)}`);
    }
    this.loaded = books;
    for (const order of changed) this.sink?.order(this.orderReport(order));
    for (const fill of this.fillReports(changed)) this.sink?.fill(fill);
    for (const position of this.positionReports()) this.sink?.position(position);
    for (const balance of this.balanceReports()) this.sink?.balance(balance);
  }

  private booksOf(state: PaperState): PaperBooks {
    return new PaperBooks(state, big(readNumber(this.settings.config.paperFee, 'paperFee', PAPER_FEE)).div(100));
  }

  private startingState(): PaperState {
    const { config, declaration } = this.settings;
    const balances = [...readPaperBalances(config.paperBalances, declaration.paperBalances)];
    return { serial: 0, balances: balances.map(([asset, total]) => ({ asset, total })), positions: [], orders: [] };
  }
}
