import type { Line } from '../connection/line';
import { closedError, within } from '../model/clock';
import { messageOf, TickwireError } from '../model/errors';
import { deny } from '../trading/request/amounts';
import { loadRehearsalPart } from '../venues/rehearsals';
import type { Connection } from './connection';
import { OrderRun } from './order-run';
import { isDeclaredPlayMoney, running } from './overview';
import { RealAccount, type StandIn } from './real-account';
import { recoveries, Recovery } from './recovery';
import type { ReportFile } from './report-file';
import { readWish, type Wish } from './request';
import { Run } from './run';
import { NEEDS_MAX_VALUE, Scene } from './scene';
import type { Unfinished } from './store';
import { summaryOf } from './summary';
import type { Rehearsal, RehearsalPreview } from './types';

/** Node-RED waits 15 s for a node to close. What is not undone by then is left to the next start. */
const CLOSING_MS = 8000;
const PREVIEW_MS = 20_000;

interface Performance {
  scene: Scene;
  account: RealAccount;
  report: ReportFile;
}

/** Starts the rehearsals of one connection, one at a time, and sees that each is cleaned up. */
export class Rehearsals {
  private readonly stepping = new AbortController();
  private readonly cleaning = new AbortController();
  private underWay: Promise<unknown> | undefined;
  private account: RealAccount | undefined;
  private recovery: Recovery | undefined;

  constructor(
    private readonly owner: Connection,
    private readonly line: Line,
    private readonly standIn: StandIn,
  ) {}

  async preview(request: unknown): Promise<RehearsalPreview> {
    // It asks for no more than the session has, so it opens no account.
    const scene = await this.sceneOn(this.owner, { ...readWish(request), orders: true });
    return this.inTime(scene.preview());
  }

  async start(request: unknown): Promise<{ finished: Promise<Rehearsal> }> {
    const wish = readWish(request);
    const { key } = this.line.rehearsed;
    if (running.has(key)) deny('A rehearsal of this connection is running. Wait for its end.');
    running.set(key, null);
    const report = this.owner.startReport();
    const account = (this.account = this.newAccount());
    const release = this.owner.open();
    const ended = async (): Promise<void> => {
      report.discard();
      if (this.recovery?.account !== account) await account.close();
      release();
      running.delete(key);
      this.underWay = this.account = undefined;
    };
    const admitted = this.admit(wish, account);
    const finished = admitted.then((scene) => this.perform({ scene, account, report })).finally(ended);
    const underWay = (this.underWay = finished.catch(() => undefined));
    await admitted.catch(async (error: unknown) => {
      await underWay;
      throw error;
    });
    return { finished: finished.then((rehearsal) => this.announce(rehearsal)) };
  }

  /** Takes up what an earlier run has left unfinished. */
  recover(): Recovery | undefined {
    const { key, unfinished } = this.line.rehearsed;
    const recovery = recoveries.get(key) ?? (unfinished && this.newRecovery(this.newAccount(), unfinished));
    recovery?.tryNow();
    return recovery;
  }

  release(): void {
    const recovery = recoveries.get(this.line.rehearsed.key);
    recovery?.account.release();
    recovery?.tryNow();
  }

  /** Stops the steps, and gives the clean-up a moment. It resolves before the session closes. */
  async windUp(): Promise<void> {
    this.stepping.abort();
    if (this.underWay) await within(this.line.clock, CLOSING_MS, this.underWay, closedError).catch(() => undefined);
    this.cleaning.abort();
  }

  async close(): Promise<void> {
    await Promise.all([this.account?.close(), this.recovery?.close()]);
    await this.underWay;
  }

  private newAccount(): RealAccount {
    return new RealAccount(this.owner, this.standIn, this.line.clock);
  }

  private newRecovery(account: RealAccount, unfinished: Unfinished): Recovery {
    return (this.recovery = new Recovery(this.line, account, unfinished));
  }

  private inTime<T>(work: Promise<T>): Promise<T> {
    const late = (): Error => new TickwireError('offline', `The venue gave no price within ${PREVIEW_MS / 1000} s.`);
    return within(this.line.clock, PREVIEW_MS, work, late);
  }

  private async sceneOn(connection: Connection, wish: Wish): Promise<Scene> {
    if (this.line.playback) throw new TickwireError('unsupported', 'A backtest has no venue to rehearse on.');
    const part = await loadRehearsalPart(connection.settings.declaration.id);
    return new Scene(connection, wish, part, this.line.clock, this.stepping.signal);
  }

  /** Throws for a request that is refused. */
  private async admit(wish: Wish, account: RealAccount): Promise<Scene> {
    // A damaged file could not take the result.
    const { unfinished } = this.line.rehearsed;
    const scene = await this.sceneOn(account.reader, wish);
    if (!wish.orders) return scene;
    const { settings } = this.owner;
    const mayBePlay = isDeclaredPlayMoney(settings) || (settings.environment !== 'custom' && scene.part.isPlayMoney);
    if (wish.maxValue === null && !mayBePlay) deny(NEEDS_MAX_VALUE);
    const recovery = unfinished && this.recover();
    await recovery?.attempt;
    if (this.line.rehearsed.unfinished) deny(`The last rehearsal is not cleaned up yet. ${recovery?.trouble}`);
    // Where the size cannot be told, a step will say why, and each order is checked again as it goes out.
    const objection = await this.inTime(scene.sizing().then((sizing) => scene.objection(sizing))).catch(() => null);
    return objection === null ? scene : deny(objection);
  }

  /** Never rejects. */
  private async perform({ scene, account, report }: Performance): Promise<Rehearsal> {
    const { line } = this;
    const run = new Run(scene, scene.wish.orders || this.owner.settings.trading === 'venue', line.secrets);
    const orders = new OrderRun(line, scene, account, this.cleaning.signal);
    running.set(line.rehearsed.key, run.state);
    await run.perform(orders);

    const ok = run.state.steps.every(({ outcome }) => outcome !== 'failed');
    const rehearsal = { ...run.state, finishedAt: line.clock.now(), ok };
    const warn = (lack: string) => (error: unknown) => void line.notify('notice', `${lack} ${messageOf(error)}`);
    if (!this.owner.settings.volatile)
      rehearsal.file = (await report.save(rehearsal).catch(warn('The rehearsal has no report.'))) ?? null;
    await this.store(rehearsal, run, orders).catch(warn('The result of the rehearsal is not stored.'));
    if (orders.unfinished && !this.stepping.signal.aborted)
      this.newRecovery(account, orders.unfinished).tryLater(orders.trouble);
    return rehearsal;
  }

  private async store(latest: Rehearsal, run: Run, orders: OrderRun): Promise<void> {
    const { rehearsed } = this.line;
    const { passedAt = null, passedWithOrdersAt = null } = rehearsed.record ?? {};
    const hasShown = (step: 'login' | 'close'): boolean => latest.ok === true && run.outcomeOf(step) === 'passed';
    const record = {
      latest,
      passedAt: hasShown('login') ? latest.finishedAt : passedAt,
      passedWithOrdersAt: hasShown('close') ? latest.finishedAt : passedWithOrdersAt,
    };
    await rehearsed.save(record, latest.orders ? orders.unfinished : (rehearsed.unfinished ?? null));
  }

  private announce(rehearsal: Rehearsal): Rehearsal {
    const symbol = rehearsal.symbol ?? undefined;
    this.line.notify('rehearsal-finished', summaryOf(rehearsal), { symbol, detail: rehearsal });
    return rehearsal;
  }
}
