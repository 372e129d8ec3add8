import type { AccountSink, BrokerReply } from '../../model/broker';
import { every, type Clock, type Release } from '../../model/clock';
import { big } from '../../model/decimal';
import { messageOf, TickwireError } from '../../model/errors';
import { MEND_EVERY_MS, type StateFile } from '../../model/state-file';
import { readChoice, readNumber } from '../../model/typed';
import type { TradingSettings } from '../settings';
import { PaperBooks, type FeeRule } from './books';
import { PAPER_FEE, PAPER_FEE_ASSETS, readPaperBalances } from './fields';
import { balanceReports, fillReports, orderReport, positionReports } from './reports';
import { isOpen } from './rules';
import { openPaperFile, readPaperState, type PaperOrder, type PaperState } from './state';
import { PaperStatement, type PaperChange } from './statement';
import { openTrailsFile, restoreTrails, trailsOf } from './trails';

/** A crash loses at most this much of a trail. */
const TRAIL_SAVE_MS = 10_000;

export type PaperSettings = Pick<TradingSettings, 'config' | 'declaration' | 'volatile'>;

export interface PaperListener {
  sink: AccountSink;
  /** A failure that no call is waiting for. */
  trouble(message: string): void;
}

/** A paper account on disk. A change is reported only once it is saved, and is undone if it cannot be. */
export class PaperAccount {
  listener: PaperListener | undefined;
  private readonly files: { account: StateFile; trails: StateFile } | undefined;
  private fees: FeeRule | undefined;
  /** The books are ahead of the statement while a save is under way. */
  private opened: { books: PaperBooks; statement: PaperStatement } | undefined;
  private cancelTrailSave: Release | undefined;
  /** Since the last change. */
  private haveTrailsMoved = false;
  /** Rises when the changes that are not saved yet are given up. */
  private generation = 0;
  private lastSave: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly path: string,
    private readonly settings: PaperSettings,
    private readonly clock: Clock,
  ) {
    if (!settings.volatile) this.files = { account: openPaperFile(path), trails: openTrailsFile(path) };
  }

  /** What the next change starts from. Throws `config` for unreadable settings or a damaged file. */
  get books(): PaperBooks {
    return (this.opened ?? this.open(this.readState())).books;
  }

  /** What queries answer with. Throws as `books` does. */
  get saved(): PaperStatement {
    const { books, statement } = this.opened ?? this.open(this.readState());
    // A trail moves with no change of the account.
    for (const { id, stopPrice } of books.orders.trailing) {
      const order = statement.orders.get(id);
      if (order) order.stopPrice = stopPrice;
    }
    return statement;
  }

  get openOrders(): PaperOrder[] {
    return [...this.books.orders.open];
  }

  /** `work` runs at once, and may throw only before it has changed the books. The reply holds the orders that it changed. */
  async change(work: (books: PaperBooks, newId: string) => void): Promise<BrokerReply> {
    const { books } = this;
    const now = this.clock.now();
    const serial = Math.max(books.serial + 1, now);
    work(books, `paper-${serial}`);
    books.serial = serial;
    const change = books.takeChange(now);
    if (!this.files) return this.publish(change);
    const reply = this.saveAndPublish(change);
    this.lastSave = reply.catch(() => undefined);
    return reply;
  }

  /** A trailing stop has moved, which is saved a little later. */
  trailMoved(): void {
    this.haveTrailsMoved = true;
    if (this.files) this.cancelTrailSave ??= this.clock.after(TRAIL_SAVE_MS, () => this.saveMovedTrails());
  }

  saveMovedTrails(): void {
    if (!this.cancelTrailSave) return;
    this.cancelTrailSave();
    this.cancelTrailSave = undefined;
    const { serial, orders } = this.books;
    this.files?.trails.save(trailsOf(serial, orders.trailing)).catch((error: unknown) => this.saveFailed(error));
  }

  /** Resolves when each change so far is saved or undone. */
  untilSaved(): Promise<unknown> {
    return this.lastSave;
  }

  reset(): void {
    const before = this.opened && this.saved.state;
    const state = this.startingState();
    const time = this.clock.now();
    state.serial = Math.max(this.opened?.books.serial ?? 0, time) + 1;
    const gone = before?.balances.filter(({ asset }) => !state.balances.some((row) => row.asset === asset)) ?? [];
    state.balances.push(...gone.map(({ asset }) => ({ asset, total: '0' })));
    state.positions = before?.positions.map((position) => ({ ...position, quantity: '0' })) ?? [];
    const end = { status: 'cancelled', reason: 'The paper account was reset.', time } as const;
    const orders = before?.orders.filter(isOpen).map((order) => ({ ...order, ...end })) ?? [];
    this.generation++;
    const { balances } = this.open(state).statement;
    this.report({ serial: state.serial, orders, balances: [...balances.values()], positions: state.positions });
    if (!before) this.listener?.sink.online();
    this.files?.account.save(state).catch((error: unknown) => this.saveFailed(error));
  }

  /** Writes deleted files again, now and then and at the release. */
  keepStored(): Release {
    const { files } = this;
    if (!files) return () => undefined;
    const mend = (): void => void Promise.all([files.account.mend(), files.trails.mend()]);
    const stop = every(this.clock, MEND_EVERY_MS, mend, true);
    return () => {
      stop();
      mend();
    };
  }

  async close(): Promise<void> {
    this.saveMovedTrails();
    await Promise.all([this.files?.account.close(), this.files?.trails.close()]);
  }

  private open(state: PaperState): { books: PaperBooks; statement: PaperStatement } {
    const books = new PaperBooks(state, (this.fees ??= this.readFees()));
    return (this.opened = { books, statement: new PaperStatement(books.takeChange()) });
  }

  /** Until the first order, the form's balances apply. */
  private readState(): PaperState {
    const { files } = this;
    const state = files?.account.load(readPaperState);
    if (!files || !state) return this.startingState();
    try {
      restoreTrails(files.trails, state);
    } catch (error) {
      this.listener?.trouble(
        `The paper trailing stops go on from where they were at the last order. ${messageOf(error)}`,
      );
    }
    return state;
  }

  private async saveAndPublish(change: PaperChange): Promise<BrokerReply> {
    const { generation, books } = this;
    // The file of trails counts only until the account's next change.
    const stops = this.haveTrailsMoved ? trailsOf(change.serial, books.orders.trailing).stops : undefined;
    const balances = change.balances.map(({ asset, total }) => ({ asset, total }));
    this.haveTrailsMoved = false;
    try {
      await this.files?.account.saveChange({ ...change, balances, stops }, () => books.state);
    } catch (error) {
      if (generation === this.generation) this.undoUnsaved();
      throw new TickwireError('rejected', this.cannotSave(error));
    }
    if (generation === this.generation) return this.publish(change);
    throw new TickwireError('rejected', 'The paper account was reset, or an earlier change could not be saved.');
  }

  private undoUnsaved(): void {
    this.generation++;
    const { books } = this.open(this.saved.state);
    // A later save may be waiting, with the failed change in it.
    this.files?.account.save(books.state).catch(() => undefined);
  }

  private saveFailed(error: unknown): void {
    this.listener?.trouble(this.cannotSave(error));
  }

  private cannotSave(error: unknown): string {
    return `The paper account cannot be saved to ${this.path}: ${messageOf(error)}`;
  }

  private publish(change: PaperChange): BrokerReply {
    this.opened?.statement.enter(change);
    return this.report(change);
  }

  private report({ serial, orders: changed, positions, balances }: Omit<PaperChange, 'dropped'>): BrokerReply {
    const orders = changed.map((order) => orderReport(order, serial));
    const fills = fillReports(changed, serial);
    const sink = this.listener?.sink;
    if (sink) {
      const now = this.clock.now();
      for (const order of orders) sink.order(order);
      for (const fill of fills) sink.fill(fill);
      for (const position of positionReports(positions, now, serial)) sink.position(position);
      for (const balance of balanceReports(balances, now, serial)) sink.balance(balance);
    }
    return { orders, fills };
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
