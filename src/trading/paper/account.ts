import type { AccountSink, BrokerReply } from '../../model/broker';
import type { Clock } from '../../model/clock';
import { big } from '../../model/decimal';
import { messageOf, TickwireError } from '../../model/errors';
import type { StateFile } from '../../model/state-file';
import { readChoice, readNumber } from '../../model/typed';
import type { TradingSettings } from '../settings';
import { PaperBooks, type FeeRule } from './books';
import { PAPER_FEE, PAPER_FEE_ASSETS, readPaperBalances } from './fields';
import { balanceReports, fillReports, orderReport, positionReports } from './reports';
import { isOpen } from './rules';
import { openPaperFile, readPaperState, type PaperOrder, type PaperState } from './state';

export const KEPT_PAPER_ORDERS = 500;
const DROPPED_TOGETHER = 50;

export type PaperSettings = Pick<TradingSettings, 'config' | 'declaration' | 'volatile'>;

export interface PaperListener {
  sink: AccountSink;
  /** A failure that no call is waiting for. */
  trouble(message: string): void;
}

/** A finished order never changes again, so the copies share it. */
function copyOf({ serial, balances, positions, orders }: PaperState): PaperState {
  return {
    serial,
    balances: balances.map((row) => ({ ...row })),
    positions: [...positions],
    orders: orders.map((order) => (isOpen(order) ? { ...order } : order)),
  };
}

function withoutOldest(orders: PaperOrder[]): PaperOrder[] {
  const finished = orders.filter((order) => !isOpen(order));
  const oldest = new Set(finished.sort((a, b) => a.time - b.time).slice(0, -KEPT_PAPER_ORDERS));
  return orders.filter((order) => !oldest.has(order));
}

/** A paper account on disk. A change is reported only once it is saved, and is undone if it cannot be. */
export class PaperAccount {
  listener: PaperListener | undefined;
  private readonly file: StateFile | undefined;
  private fees: FeeRule | undefined;
  private stored: PaperBooks | undefined;
  /** Ahead of `stored` while a save is under way. */
  private newest: PaperBooks | undefined;
  private newestOpen: PaperOrder[] | undefined;
  /** Rises when the changes that are not saved yet are given up. */
  private generation = 0;
  private lastSave: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly path: string,
    private readonly settings: PaperSettings,
    private readonly clock: Clock,
  ) {
    if (!settings.volatile) this.file = openPaperFile(path);
  }

  /** Throws `config` for unreadable settings or a damaged file. Until the first order, the form's balances apply. */
  get saved(): PaperBooks {
    if (this.stored) return this.stored;
    const state = this.file?.load(readPaperState);
    return (this.stored = this.booksOf(state ?? this.startingState()));
  }

  /** What the next change starts from. */
  get books(): PaperBooks {
    return this.newest ?? this.saved;
  }

  /** Cheap enough to read for every price. */
  get openOrders(): readonly PaperOrder[] {
    return (this.newestOpen ??= this.books.open);
  }

  /** `work` runs at once, on a copy: if it throws, nothing has happened. The reply holds the orders that it changed. */
  async change(work: (books: PaperBooks, newId: string) => void): Promise<BrokerReply> {
    const books = this.booksOf(copyOf(this.books.state));
    const { state } = books;
    const now = this.clock.now();
    state.serial = Math.max(state.serial + 1, now);
    work(books, `paper-${state.serial}`);
    for (const order of books.changed) order.time = now;
    const finished = state.orders.length - books.open.length;
    if (finished >= KEPT_PAPER_ORDERS + DROPPED_TOGETHER) state.orders = withoutOldest(state.orders);
    this.continueFrom(books);
    if (this.settings.volatile) return this.publish(books, [...books.changed]);
    const reply = this.saveAndPublish(books);
    this.lastSave = reply.catch(() => undefined);
    return reply;
  }

  /** Resolves when each change so far is saved or undone. */
  untilSaved(): Promise<unknown> {
    return this.lastSave;
  }

  reset(): void {
    const before = this.stored?.state;
    const state = this.startingState();
    const time = this.clock.now();
    state.serial = Math.max((this.newest ?? this.stored)?.state.serial ?? 0, time) + 1;
    const gone = before?.balances.filter(({ asset }) => !state.balances.some((row) => row.asset === asset)) ?? [];
    state.balances.push(...gone.map(({ asset }) => ({ asset, total: '0' })));
    state.positions = before?.positions.map((position) => ({ ...position, quantity: '0' })) ?? [];
    const end = { status: 'cancelled', reason: 'The paper account was reset.', time } as const;
    const books = this.booksOf(state);
    this.generation++;
    this.continueFrom(books);
    this.publish(books, before?.orders.filter(isOpen).map((order) => ({ ...order, ...end })) ?? []);
    if (!before) this.listener?.sink.online();
    this.file?.save(state).catch((error: unknown) => this.listener?.trouble(this.cannotSave(error)));
  }

  async close(): Promise<void> {
    await this.file?.close();
  }

  private continueFrom(books: PaperBooks): void {
    this.newest = books;
    this.newestOpen = undefined;
  }

  private async saveAndPublish(books: PaperBooks): Promise<BrokerReply> {
    const { generation } = this;
    try {
      await this.file?.save(books.state);
    } catch (error) {
      if (generation === this.generation) this.undoUnsaved();
      throw new TickwireError('rejected', this.cannotSave(error));
    }
    if (generation === this.generation) return this.publish(books, [...books.changed]);
    throw new TickwireError('rejected', 'The paper account was reset, or an earlier change could not be saved.');
  }

  private undoUnsaved(): void {
    this.generation++;
    this.continueFrom(this.saved);
    // A later save may be waiting, with the failed change in it.
    this.file?.save(this.saved.state).catch(() => undefined);
  }

  private cannotSave(error: unknown): string {
    return `The paper account cannot be saved to ${this.path}: ${messageOf(error)}`;
  }

  private publish(books: PaperBooks, changed: readonly PaperOrder[]): BrokerReply {
    this.stored = books;
    const { state } = books;
    const orders = changed.map((order) => orderReport(order, state.serial));
    const fills = fillReports(changed, state.serial);
    const sink = this.listener?.sink;
    if (sink) {
      const now = this.clock.now();
      for (const order of orders) sink.order(order);
      for (const fill of fills) sink.fill(fill);
      for (const position of positionReports(state, now)) sink.position(position);
      for (const balance of balanceReports(books, now)) sink.balance(balance);
    }
    return { orders, fills };
  }

  private booksOf(state: PaperState): PaperBooks {
    return new PaperBooks(state, (this.fees ??= this.readFees()));
  }

  private readFees(): FeeRule {
    const { config, declaration } = this.settings;
    const likeVenue = readChoice(config.paperFeeAsset, 'paperFeeAsset', PAPER_FEE_ASSETS, 'quote') === 'venue';
    return {
      rate: big(readNumber(config.paperFee, 'paperFee', PAPER_FEE)).div(100),
      buysPayInBase: likeVenue && declaration.buyFeeInBase === true,
    };
  }

  private startingState(): PaperState {
    const { config, declaration } = this.settings;
    const balances = [...readPaperBalances(config.paperBalances, declaration.paperBalances)];
    return { serial: 0, balances: balances.map(([asset, total]) => ({ asset, total })), positions: [], orders: [] };
  }
}
