/** The steps from which no order can result. */
import { clockOutcome } from '../connection/clock-check';
import { TickwireError, toTickwireError } from '../model/errors';
import { formatNumber } from '../model/format';
import type { Balance, Candle, Hours, Quote } from '../model/payloads';
import type { Diagnosis } from '../model/venue';
import { fitTerms } from '../trading/request/fit';
import { readOrderRequest } from '../trading/request/read';
import type { Scene, Verdict } from './scene';
import { amountIn } from './summary';
import type { READING_STEPS } from './types';

const STREAM_WAIT_MS = 10_000;
const CANDLES = 5;

type Steps = Record<(typeof READING_STEPS)[number], () => Promise<Verdict>>;

/** Why nothing can fill now; null if the market is open. */
export async function closure(scene: Scene): Promise<string | null> {
  const { symbol, indicative } = await scene.quote();
  const { open, opensAt } = (await scene.connection.query('hours', { symbol })) as Hours;
  if (open !== false && !indicative) return null;
  return `The market of ${symbol} is closed${opensAt ? ` until ${new Date(opensAt).toISOString()}` : ''}.`;
}

/** A closed market may refuse any order, which says nothing of the key. */
export async function unlessClosed(scene: Scene, thrown: unknown): Promise<Verdict> {
  const { code, message } = toTickwireError(thrown);
  const closed = code === 'rejected' || code === 'denied' ? await closure(scene).catch(() => null) : null;
  if (closed === null) throw thrown;
  return ['skipped', `${closed} Rehearse again while it is open. ${message}`];
}

export class ReadingSteps implements Steps {
  private diagnosis: Diagnosis = { identity: null, clockOffset: null, canTrade: null };

  /** `needsKey`: the flow or the rehearsal sends orders. */
  constructor(
    private readonly scene: Scene,
    private readonly needsKey: boolean,
  ) {}

  async login(): Promise<Verdict> {
    const { identity } = (this.diagnosis = await this.scene.connection.diagnose());
    if (identity !== null) return ['passed', identity];
    return [this.needsKey ? 'failed' : 'skipped', 'There are no credentials. Fill them in to try the real account.'];
  }

  clock(): Promise<Verdict> {
    const [result, message] = clockOutcome(this.diagnosis);
    return Promise.resolve([result === 'warning' ? 'failed' : result, message]);
  }

  async permissions(): Promise<Verdict> {
    const { canTrade } = this.diagnosis;
    await this.scene.connection.useSession(({ broker }) => broker.accounts());
    if (canTrade === false)
      return ['failed', 'It can read but not trade. Give the key or app trading permission at the venue.'];
    const unstated = 'It can read. Whether it may trade shows only in the test call or an order.';
    return ['passed', canTrade ? 'It can read and trade.' : unstated];
  }

  async prices(): Promise<Verdict> {
    const { scene } = this;
    const closed = await closure(scene);
    const { symbol, price, delayedMinutes } = await scene.quote();
    const cure = 'Subscribe to its market data at the venue, or rehearse on another symbol.';
    if (price === null)
      return closed ? ['skipped', `${closed} It has no price.`] : ['failed', `${symbol} has no price. ${cure}`];
    scene.seen.streamed = await this.streamedQuote(symbol);
    if (!scene.seen.streamed && !closed) return ['failed', `${symbol} has a price, but none is streamed. ${cure}`];
    const age = delayedMinutes
      ? `delayed by ${delayedMinutes} min. Watched exits need real-time prices: subscribe to them at the venue.`
      : 'not delayed.';
    return ['passed', `${symbol} is at ${formatNumber(price)}, ${age} ${closed ?? ''}`.trimEnd()];
  }

  async candles(): Promise<Verdict> {
    const { connection, label } = this.scene;
    const { builtCandles, intervals } = connection.settings.declaration;
    if (builtCandles === 'all') return ['skipped', `${label} has no candles. Tickwire builds them while it runs.`];
    const { symbol } = await this.scene.instrument();
    const interval = intervals.includes('1d') ? '1d' : intervals[0];
    const last = ((await connection.query('candles', { symbol, interval, limit: CANDLES })) as Candle[]).at(-1);
    if (!last) return ['failed', `${symbol} has no candles. Ask the venue for chart data, or try another symbol.`];
    return ['passed', `The latest ${interval} candle is of ${new Date(last.time).toISOString().slice(0, 10)}.`];
  }

  /** It names no amount, since the report is passed on. */
  async balances(): Promise<Verdict> {
    const { connection, seen } = this.scene;
    seen.balances = (await connection.query('balances')) as Balance[];
    if (connection.settings.declaration.accountKinds.includes('position')) await connection.query('positions');
    const held = seen.balances.filter(({ total }) => total !== 0).length;
    return [
      'passed',
      held === 0 ? 'They can be read, and the account is empty.' : `They can be read: ${held} not zero.`,
    ];
  }

  async events(): Promise<Verdict> {
    const { connection } = this.scene;
    await connection.query('orders');
    if (await this.scene.waitFor(STREAM_WAIT_MS, () => connection.overview()?.current === true))
      return ['passed', "The account's events are subscribed to, and its open orders are loaded."];
    const { state } = connection;
    const cause = state.name === 'disconnected' ? (state.error?.message ?? '') : '';
    const cure = 'Check that the key or app may read orders, and that nothing blocks WebSockets.';
    return ['failed', `The account's events do not flow, so fills would be missed. ${cure} ${cause}`.trimEnd()];
  }

  /** Straight to the venue: a halt or a limit is about orders, and this is none. */
  async testCall(): Promise<Verdict> {
    const { scene } = this;
    const { connection, label } = scene;
    if (!(await connection.useSession(({ broker }) => Promise.resolve(broker.check !== undefined))))
      return ['skipped', `${label} has no test call. Only an order shows whether the key may trade.`];
    const instrument = await scene.instrument();
    try {
      const { symbol, untradable } = instrument;
      if (untradable !== null) throw new TickwireError('denied', `${symbol} cannot be traded: ${untradable}`);
      const { quantity, farPrice: price } = await scene.sizing();
      const request = readOrderRequest({ symbol, side: 'buy', type: 'limit', quantity, price });
      const terms = fitTerms(request, { quantity, value: null, isShare: false }, instrument, null, null);
      await connection.useSession(async ({ broker }) => broker.check?.(terms));
      return [
        'passed',
        `The test call of ${label} has passed a buy of ${quantity} at ${amountIn(price, instrument.currency)}. None was placed.`,
      ];
    } catch (error) {
      return unlessClosed(scene, error);
    }
  }

  private async streamedQuote(symbol: string): Promise<Quote | undefined> {
    const heard: { quote?: Quote; error?: TickwireError } = {};
    const subscription = this.scene.connection.subscribe<'quote'>(
      { channel: 'quote', symbols: [symbol] },
      { message: ({ payload }) => (heard.quote = payload), error: (error) => (heard.error = error) },
    );
    try {
      await this.scene.waitFor(STREAM_WAIT_MS, () => (heard.quote ?? heard.error) !== undefined);
    } finally {
      subscription.close();
    }
    if (heard.error) throw heard.error;
    return heard.quote;
  }
}
