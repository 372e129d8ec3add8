import { randomUUID } from 'node:crypto';
import type { Line } from '../connection/line';
import { messageOf, TickwireError } from '../model/errors';
import { BY, CleanUp } from './clean-up';
import { OrderSteps } from './order-steps';
import type { RealAccount } from './real-account';
import type { Scene, Verdict } from './scene';
import type { Unfinished } from './store';
import type { Rehearsal } from './types';

/** What stands on the disk while orders may be out, and so what a crash leaves. */
function asCutOff(state: Rehearsal, now: number): Rehearsal {
  const steps = structuredClone(state.steps);
  steps.push({ name: 'limit', outcome: 'failed', message: 'Node-RED stopped during the orders. Rehearse again.' });
  return { ...state, finishedAt: now, ok: false, steps, running: null, waiting: [] };
}

/** The frame round a rehearsal's orders: a note on the disk before the first, and the clean-up after the last. */
export class OrderRun {
  /** Set from before the first order until nothing is left. */
  unfinished: Unfinished | null = null;
  trouble = '';
  private cleaner: CleanUp | undefined;

  /** `lastCall` aborts when not even the clean-up may go on. */
  constructor(
    private readonly line: Line,
    private readonly scene: Scene,
    private readonly account: RealAccount,
    private readonly lastCall: AbortSignal,
  ) {}

  /** Resolves with the steps, or with why no order may be sent. */
  async begin(state: Rehearsal): Promise<OrderSteps | string> {
    const { scene, account } = this;
    const { rehearsed, clock } = this.line;
    const { obstacle } = account;
    if (obstacle) return obstacle;
    const { symbol } = await scene.instrument();
    const id = `${BY}-${randomUUID().slice(0, 8)}`;
    const run = { id, account: scene.connection.settings.account, symbol, startedAt: state.startedAt };
    const trader = await account.openForOrders(scene.signal);
    const { passedAt = null, passedWithOrdersAt = null } = rehearsed.record ?? {};
    await rehearsed
      .save({ passedAt, passedWithOrdersAt, latest: asCutOff(state, clock.now()) }, run)
      .catch((error: unknown) => {
        throw new TickwireError(
          'config',
          `No order is sent unless it can be undone after a crash. Check the disk: ${messageOf(error)}`,
        );
      });
    this.unfinished = run;
    this.cleaner = new CleanUp(trader, run, clock);
    return new OrderSteps(scene, trader, run, rehearsed);
  }

  async cleanUp(state: Rehearsal): Promise<Verdict> {
    const { cleaner } = this;
    if (!cleaner) return ['skipped', 'No order was sent.'];
    if (!(await cleaner.finish(this.lastCall))) {
      this.trouble = cleaner.trouble ?? '';
      return ['failed', `${this.trouble} Tickwire keeps trying, also after a restart.`.trimStart()];
    }
    this.unfinished = null;
    state.cost = await cleaner.cost();
    return ['passed', CleanUp.describe(cleaner.deeds, state.cost)];
  }
}
