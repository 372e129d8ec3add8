import type { Secrets } from '../connection/secrets';
import { within } from '../model/clock';
import { messageOf, TickwireError, toTickwireError, type ErrorCode } from '../model/errors';
import type { OrderRun } from './order-run';
import type { OrderSteps } from './order-steps';
import { ReadingSteps } from './reading-steps';
import type { Scene, Verdict } from './scene';
import { ORDER_STEPS, READING_STEPS, type Guess, type Rehearsal, type StepName, type StepOutcome } from './types';
import type { GuessCheck } from './venue-part';

/** An order call has a deadline of its own, and is never left running. */
const READ_MS = 25_000;
const ON_ACCOUNT = ['permissions', 'balances', 'events'] as const;
/** A wrong clock or missing candles do not make an order unsafe. */
const BEFORE_ORDERS: readonly StepName[] = ['login', 'permissions', 'prices', 'balances', 'events', 'testCall'];

/** What to change, where the error's own words do not say. */
const CURES: Partial<Record<ErrorCode, string>> = {
  auth: 'Check the credentials, that they are for this environment, and any list of allowed IP addresses.',
  offline: 'Check the network and the status of the venue, and try again.',
  rejected: "Check the key's rights, the account's funds, and that it may trade this symbol.",
  unknown: 'Check the network, and look at the order at the venue.',
};

/** Takes one rehearsal through its steps, and keeps its score. */
export class Run {
  readonly state: Rehearsal;
  private readonly checks: readonly GuessCheck[];

  constructor(
    private readonly scene: Scene,
    private readonly needsKey: boolean,
    private readonly secrets: Pick<Secrets, 'conceal'>,
  ) {
    const { wish, part, clock, connection } = scene;
    const { environment } = connection.settings;
    const orderSteps = ORDER_STEPS.filter((name) => name !== 'stopOrder' || part.doubtsStops);
    this.checks = part.guesses.filter(({ environments }) => environments?.includes(environment) ?? true);
    this.state = {
      symbol: null,
      orders: wish.orders,
      startedAt: clock.now(),
      finishedAt: null,
      ok: null,
      steps: [],
      running: null,
      waiting: [...READING_STEPS, ...(wish.orders ? orderSteps : [])],
      guesses: this.checks.map(({ name, claim, after }) => {
        return { name, claim, verdict: 'unsettled', message: `It needs the step ${after}, which has not run.` };
      }),
      cost: null,
      file: null,
    };
  }

  /** Never rejects. */
  async perform(orders: OrderRun): Promise<void> {
    await this.read();
    if (this.state.orders) await this.trade(orders);
  }

  outcomeOf(step: StepName): StepOutcome | undefined {
    return this.state.steps.find(({ name }) => name === step)?.outcome;
  }

  private async read(): Promise<void> {
    const { clock, connection } = this.scene;
    const steps = new ReadingSteps(this.scene, this.needsKey);
    const late = (): Error => new TickwireError('offline', `No answer within ${READ_MS / 1000} s.`);
    for (const name of READING_STEPS) {
      const isPublic = connection.settings.declaration.publicMarketData;
      const needs: StepName[] = [];
      if (name !== 'login' && (!isPublic || ON_ACCOUNT.some((other) => other === name))) needs.push('login');
      if (name === 'clock' && this.outcomeOf('login') === 'failed') needs.push('login');
      if (name === 'testCall') needs.push('login', 'prices');
      await this.step(name, needs, () => within(clock, READ_MS, steps[name](), late));
    }
  }

  private async trade(orders: OrderRun): Promise<void> {
    const failed = BEFORE_ORDERS.find((name) => this.outcomeOf(name) === 'failed');
    let steps: OrderSteps | undefined;
    await this.step('limit', failed ? [failed] : ['prices'], async () => {
      const begun = await orders.begin(this.state);
      return typeof begun === 'string' ? ['skipped', begun] : (steps = begun).limit();
    });
    const next = async (name: Exclude<keyof OrderSteps, 'limit'>, needs: StepName[]): Promise<void> => {
      if (this.state.waiting.includes(name)) await this.step(name, needs, () => (steps as OrderSteps)[name]());
    };
    await next('amend', ['limit']);
    await next('cancel', ['limit']);
    // No money is spent after a failure.
    await next('buy', this.outcomeOf('amend') === 'failed' ? ['amend'] : ['limit', 'cancel']);
    await next('exits', ['buy']);
    await next('trail', ['buy', 'exits']);
    await next('stopOrder', ['buy', 'exits', 'trail']);
    await next('close', ['buy']);
    await this.step('cleanUp', [], () => orders.cleanUp(this.state));
  }

  /** `needs` are the steps that must have passed. */
  private async step(name: StepName, needs: readonly StepName[], work: () => Promise<Verdict>): Promise<void> {
    const { state, scene } = this;
    const isCutOff = (): boolean => scene.signal.aborted && name !== 'cleanUp';
    state.running = name;
    state.waiting = state.waiting.filter((other) => other !== name);
    const lacking = state.steps.find((step) => needs.includes(step.name) && step.outcome !== 'passed');
    let verdict: Verdict;
    let error: TickwireError | undefined;
    try {
      if (lacking) verdict = ['skipped', `It needs the step ${lacking.name}, which has not passed.`];
      else {
        if (isCutOff()) scene.signal.throwIfAborted();
        verdict = await work();
      }
    } catch (thrown) {
      error = toTickwireError(thrown);
      const words = isCutOff() ? 'The connection was closed, as by a deploy. Rehearse again.' : error.message;
      verdict = ['failed', `${words} ${(!isCutOff() && CURES[error.code]) || ''}`.trimEnd()];
    }
    const [outcome, message] = verdict;
    state.symbol = scene.seen.instrument?.symbol ?? null;
    if (!lacking && !isCutOff()) await this.settleGuesses(name, outcome, error);
    state.steps.push({ name, outcome, message: this.secrets.conceal(message) });
    state.running = null;
  }

  private async settleGuesses(step: StepName, outcome: StepOutcome, error?: TickwireError): Promise<void> {
    const { connection, seen, clock } = this.scene;
    const { environment } = connection.settings;
    const late = (): Error => new Error('No answer came.');
    for (const check of this.checks.filter(({ after }) => after === step)) {
      const asked = connection.useSession(async (session) =>
        check.settle({ ...seen, session, environment, outcome, error }),
      );
      const result = await within(clock, READ_MS, asked, late).then(
        (finding): Pick<Guess, 'verdict' | 'message'> =>
          finding
            ? { verdict: finding[0] ? 'confirmed' : 'refuted', message: finding[1] }
            : { verdict: 'unsettled', message: `The step ${step} has shown nothing about it.` },
        (failure: unknown) => ({ verdict: 'unsettled' as const, message: messageOf(failure) }),
      );
      this.state.guesses[this.checks.indexOf(check)] = { name: check.name, claim: check.claim, ...result };
    }
  }
}
