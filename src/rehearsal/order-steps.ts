/** The steps that trade. Each order passes the journal, the halt and the limits like any other. */
import { big, decimal } from '../model/decimal';
import { toTickwireError } from '../model/errors';
import {
  isFinal,
  type Bracket,
  type Control,
  type ControlEvent,
  type HeldBy,
  type Hours,
  type Order,
  type Position,
  type TradeRow,
} from '../model/payloads';
import type { Lessons } from '../model/venue';
import type { OrderAnswer } from '../trading/answers';
import { BY, orderId, type OrderName } from './clean-up';
import type { Connection } from './connection';
import { ELSEWHERE, obstacleInQuote, obstacleToBuy, obstacleToLimit, type AccountBefore } from './obstacles';
import { closure, unlessClosed } from './reading-steps';
import type { Scene, Verdict } from './scene';
import { amountIn } from './summary';
import type { Sizing } from './sizing';
import type { Unfinished } from './store';

const WAIT_MS = 15_000;
/** A stop order that is taken for a plain sale has traded by then. */
const STOP_WATCH_MS = 2000;
/** What is bought this shortly before the close might have to be held overnight. */
const LAST_BUY_MS = 5 * 60_000;
/** The stop is at this share of the trail's distance. A trail that is looser replaces it at once, and a tighter one later. */
const STOP_SHARE = '0.8';
const TRAIL_WAIT_MS = 3000;
const FIRMNESS: readonly (HeldBy | null)[] = [null, 'tickwire', 'mixed', 'venue'];
const HOLDERS: Readonly<Record<HeldBy, string>> = {
  venue: 'They rest at the venue, and work while Node-RED is off.',
  mixed: 'The stop rests at the venue. Tickwire watches the rest, while it runs.',
  tickwire: 'Tickwire watches them, so they work only while it runs.',
};

export class OrderSteps {
  private amendedPrice: string | null = null;
  private bought: Sizing | undefined;
  private promised: HeldBy = 'tickwire';

  /** `connection` sends orders to the venue. */
  constructor(
    private readonly scene: Scene,
    private readonly connection: Connection,
    private readonly run: Unfinished,
    private readonly lessons: Lessons,
  ) {}

  async limit(): Promise<Verdict> {
    const { scene, connection } = this;
    const obstacle = obstacleToLimit(await this.accountBefore());
    if (obstacle) return ['skipped', obstacle];
    const { postOnly } = connection.settings.declaration;
    const eventsBefore = connection.orderEventCount;
    try {
      const { quantity, farPrice: price, amendedPrice } = await scene.allowedSizing();
      this.amendedPrice = amendedPrice;
      scene.seen.limit = await this.place('limit', { side: 'buy', type: 'limit', quantity, price, postOnly });
    } catch (error) {
      return unlessClosed(scene, error);
    }
    const isHeard = await scene.waitFor(WAIT_MS, () => connection.orderEventCount > eventsBefore);
    const { status, reason, quantity, price } = (scene.seen.limit = await this.orderOnce('limit', isTaken));
    if (status !== 'open') {
      const cure = 'Look at the order at the venue: it may need an approval, or the account more funds.';
      return ['failed', `The limit order is ${status}, not open. ${reason ?? cure}`];
    }
    const cure =
      this.eventsOf('disconnected').length > 0
        ? 'The connection broke meanwhile. Rehearse again, and check the network if that goes on.'
        : 'Check that the key or app may stream the account, and that no proxy holds WebSockets back.';
    if (!isHeard) return ['failed', `The order rests, but no event told of it, so fills would come late. ${cure}`];
    return ['passed', `A buy of ${quantity} rests at ${this.priced(price)}, and its event has come.`];
  }

  async amend(): Promise<Verdict> {
    const { scene, connection, amendedPrice: price } = this;
    if (!connection.settings.declaration.actions.includes('amend'))
      return ['skipped', `${scene.label} cannot amend an order.`];
    if (price === null) return ['skipped', 'There is no lower price to move it to.'];
    const before = scene.seen.limit;
    await connection.act('amend', { ...this.reference('limit'), price }, BY);
    const isMoved = (order: Order): boolean => order.price === Number(price) && order.status === 'open';
    const order = (scene.seen.limit = await this.orderOnce('limit', isMoved));
    if (isMoved(order) && order.quantity === before?.quantity)
      return ['passed', `It has moved to ${this.priced(price)}.`];
    const shown = `${order.status}, for ${order.quantity} at ${order.price}`;
    return [
      'failed',
      `After an amendment to ${price}, the order is ${shown}. Cancel and place anew instead of amending.`,
    ];
  }

  async cancel(): Promise<Verdict> {
    const failure = await this.connection.act('cancel', this.reference('limit'), BY).then(() => null, toTickwireError);
    const { status, filled } = await this.orderOnce('limit', (order) => failure !== null || hasEnded(order)).then(
      (order) => (this.scene.seen.limit = order),
      (error: unknown) => Promise.reject(failure ?? toTickwireError(error)),
    );
    // A buy on top of it could pass maxValue.
    if (filled > 0)
      return [
        'failed',
        `The market has come down to the limit order, which has bought ${filled}. Rehearse again when it is calmer.`,
      ];
    if (failure) throw failure;
    if (status === 'cancelled') return ['passed', 'It is cancelled.'];
    return ['failed', `After its cancel the order is ${status}. Compare that with the venue, and report it.`];
  }

  async buy(): Promise<Verdict> {
    const { scene } = this;
    const obstacle = (await this.obstacleInMarket()) ?? obstacleToBuy(await this.accountBefore());
    if (obstacle) return ['skipped', obstacle];
    const sizing = (this.bought = await scene.allowedSizing());
    const { quantity, percent, buyPrice } = sizing;
    this.promised = await this.holderOfExits(sizing);
    const takesIoc = scene.part.takesIoc?.(await scene.instrument()) ?? true;
    await this.place('buy', {
      side: 'buy',
      quantity,
      type: 'limit',
      price: buyPrice,
      timeInForce: takesIoc ? 'ioc' : undefined,
      stopLoss: `${decimal(big(percent).times(STOP_SHARE))}%`,
      takeProfit: `${percent}%`,
    });
    const { status, filled, averagePrice, reason } = (scene.seen.buy = await this.orderOnce('buy', hasEnded));
    if (status === 'filled') return ['passed', `It has bought ${filled} at ${this.priced(averagePrice)}.`];
    const result = `The buy is ${status}, with ${filled} of ${quantity} filled at up to ${this.priced(buyPrice)}.`;
    const cure = 'Rehearse again with a higher maxValue, or on a symbol that trades more.';
    return ['failed', `${result} ${status === 'rejected' ? (reason ?? cure) : cure}`];
  }

  exits(): Promise<Verdict> {
    return this.bracketOnce(this.promised, ({ stopLoss, takeProfit }) =>
      stopLoss === null ? null : `The stop is at ${stopLoss} and the target at ${takeProfit}.`,
    );
  }

  async trail(): Promise<Verdict> {
    const { scene, connection } = this;
    const trailingStop = `${this.bought?.percent}%`;
    await connection.act('amend', { id: orderId(this.run, 'buy'), stopLoss: 'none', trailingStop }, BY);
    // Who moves the trail depends on the symbol, and on where the price has gone meanwhile.
    if (connection.settings.declaration.heldExits?.includes('trailingStop'))
      await scene.waitFor(TRAIL_WAIT_MS, () => this.bracket()?.heldBy === this.promised);
    return this.bracketOnce(this.promised === 'tickwire' ? 'tickwire' : 'mixed', (bracket) =>
      bracket.trailingStop === null ? null : `A stop trails by ${trailingStop}, from ${bracket.trailingStop}.`,
    );
  }

  /** It names the rehearsal's own trade, so that a server that sells at once sells nothing else. */
  async stopOrder(): Promise<Verdict> {
    const { scene, connection, run } = this;
    const { farPrice: stopPrice } = await scene.sizing();
    const terms = { side: 'sell', type: 'stop', stopPrice, quantity: this.bought?.quantity, reduceOnly: true };
    const failure = await this.place('stop', { ...terms, id: orderId(run, 'buy') }).then(() => null, toTickwireError);
    if (failure?.code === 'denied') {
      if (this.lessons.ignoresStops) scene.seen.stopOrder = 'ignored';
      return ['skipped', failure.message];
    }
    const isSold = await scene.waitFor(STOP_WATCH_MS, () => !this.isHeld());
    const isAboveStop = async (): Promise<boolean> => big((await scene.quote()).bid ?? 0).gt(stopPrice);
    if (failure?.cause.reason === 'stopIgnored' || (isSold && (await isAboveStop()))) this.lessons.learnIgnoresStops();
    const instead = 'Use stopLoss, which Tickwire watches itself.';
    if (this.lessons.ignoresStops) {
      scene.seen.stopOrder = 'ignored';
      return [
        'failed',
        `${scene.label} took a stop order for a plain sale, so stop orders are denied from here on. ${instead}`,
      ];
    }
    if (failure?.code === 'unknown') throw failure;
    const order = failure ? null : await this.orderOnce('stop', () => true);
    // One that waits for its trigger may be listed as pending.
    if (order?.status !== 'open' && order?.status !== 'pending') {
      if (failure?.code === 'rejected' || order?.status === 'rejected') scene.seen.stopOrder = 'refused';
      return ['failed', `A stop order does not rest. ${instead} ${failure?.message ?? `It is ${order?.status}.`}`];
    }
    scene.seen.stopOrder = 'held';
    await connection.act('cancel', this.reference('stop'), BY);
    return ['passed', `A stop order rested at ${stopPrice} without selling, and is cancelled.`];
  }

  async close(): Promise<Verdict> {
    const { scene, connection, run } = this;
    if (!this.isHeld()) return this.soldBeforeClose();
    await connection.act('close', { symbol: run.symbol, id: orderId(run, 'buy') }, BY);
    const isOver = await scene.waitFor(WAIT_MS, () => !this.isHeld() && this.bracket() === undefined);
    if (!isOver) return ['failed', 'The close was sent, and has not sold all. Look at its order at the venue.'];
    const [bracket] = ((await connection.query('brackets')) as Bracket[]).filter(
      ({ id }) => id === orderId(run, 'buy'),
    );
    const sold = `It has sold ${bracket?.quantity} at ${this.priced(bracket?.exitPrice ?? null)}, and the exits are gone.`;
    return ['passed', `${sold} ${bracket?.reason ?? ''}`.trimEnd()];
  }

  /** A venue nets a flow's sale against the rehearsal's buy, which no step can undo. */
  private async soldBeforeClose(): Promise<Verdict> {
    const { scene, connection, run } = this;
    const trades = (await connection.query('trades', { symbol: run.symbol })) as TradeRow[];
    const trade = trades.find(({ id }) => id === orderId(run, 'buy'));
    if (trade?.exitReason !== 'signal' || scene.seen.stopOrder)
      return ['skipped', 'What was bought has been sold already.'];
    const sale = `Another order has sold the ${trade.quantity} ${run.symbol} that the rehearsal bought`;
    return ['failed', `${sale}, so the position is that much higher than its flow expects. Look at it. ${ELSEWHERE}`];
  }

  private eventsOf(wanted: ControlEvent): Control[] {
    return this.connection.recentEvents().filter(({ event, time }) => event === wanted && time >= this.run.startedAt);
  }

  private priced(price: number | string | null): string {
    return price === null
      ? 'a price that was not stated'
      : amountIn(price, this.scene.seen.instrument?.currency ?? null);
  }

  private reference(name: OrderName): { clientOrderId: string; symbol: string } {
    return { clientOrderId: orderId(this.run, name), symbol: this.run.symbol };
  }

  private async place(name: OrderName, terms: object): Promise<Order> {
    this.scene.signal.throwIfAborted();
    return (await this.connection.act<OrderAnswer>('place', { ...this.reference(name), ...terms }, BY)).order;
  }

  /** The order when it fits, or when the time is up. */
  private async orderOnce(name: OrderName, fits: (order: Order) => boolean): Promise<Order> {
    const reference = this.reference(name);
    await this.scene.waitFor(WAIT_MS, () => {
      const open = this.openOrders().find(({ clientOrderId }) => clientOrderId === reference.clientOrderId);
      return !open || fits(open);
    });
    return (await this.connection.query('order', reference)) as Order;
  }

  private openOrders(): Order[] {
    return this.connection.overview()?.orders ?? [];
  }

  private bracket(): Bracket | undefined {
    return this.connection.overview()?.brackets.find(({ id }) => id === orderId(this.run, 'buy'));
  }

  private isHeld(): boolean {
    return this.connection.openTrades().some(({ id }) => id === orderId(this.run, 'buy'));
  }

  /** Waits until the exits are held at least that firmly. `describe` gives null while a level is missing. */
  private async bracketOnce(least: HeldBy, describe: (bracket: Bracket) => string | null): Promise<Verdict> {
    const { scene, connection, run } = this;
    const isReady = (bracket?: Bracket): bracket is Bracket & { heldBy: HeldBy } =>
      bracket?.status === 'active' &&
      describe(bracket) !== null &&
      FIRMNESS.indexOf(bracket.heldBy) >= FIRMNESS.indexOf(least);
    await scene.waitFor(WAIT_MS, () => isReady(this.bracket()));
    const listed = (await connection.query('orders', { symbol: run.symbol })) as Order[];
    scene.seen.legs = listed.filter(({ clientOrderId }) => clientOrderId?.startsWith(`${orderId(run, 'buy')}/`));
    const bracket = this.bracket();
    scene.seen.bracket = bracket;
    if (!bracket) return ['skipped', 'The trade has ended before its time.'];
    const { status, heldBy, reason } = bracket;
    if (isReady(bracket)) return ['passed', `${describe(bracket)} ${HOLDERS[bracket.heldBy]}`];
    if (status !== 'active' || heldBy === null)
      return ['failed', `The bracket is ${status}. ${reason ?? ''}`.trimEnd()];
    const cause = this.eventsOf('notice').findLast(({ symbol }) => symbol === run.symbol)?.message ?? '';
    const cure =
      listed.length > scene.seen.legs.length
        ? `The other orders on ${run.symbol} may leave no room for them. ${ELSEWHERE}`
        : 'Keep Node-RED running while you hold this symbol.';
    return [
      'failed',
      `${scene.label} does not hold the exits as it should. ${HOLDERS[heldBy]} ${cure} ${cause}`.trimEnd(),
    ];
  }

  /** By the symbol's rules. */
  private async holderOfExits({ quantity, farPrice, targetPrice }: Sizing): Promise<HeldBy> {
    const instrument = await this.scene.instrument();
    const stop = { wireId: '', stopPrice: farPrice, trail: null };
    const terms = { instrument, side: 'sell', quantity, stop, target: { wireId: '', price: targetPrice } } as const;
    const holds = await this.connection.useSession(({ broker }) =>
      Promise.resolve(broker.exits?.holdable(terms, quantity)),
    );
    return holds?.stop ? (holds.target ? 'venue' : 'mixed') : 'tickwire';
  }

  private async obstacleInMarket(): Promise<string | null> {
    const { scene, connection, run } = this;
    const closed = await closure(scene);
    if (closed) return `${closed} Rehearse again while it is open.`;
    const { closesAt } = (await connection.query('hours', { symbol: run.symbol })) as Hours;
    if (closesAt !== null && closesAt - scene.clock.now() < LAST_BUY_MS)
      return `The market of ${run.symbol} is about to close, so a buy might not be sold again today.`;
    return obstacleInQuote(await scene.quote());
  }

  private async accountBefore(): Promise<AccountBefore> {
    const { scene, connection } = this;
    const { symbol, base } = await scene.instrument();
    const isSpot = base !== null;
    return {
      isSpot,
      positions: isSpot ? [] : ((await connection.query('positions', { symbol })) as Position[]),
      orders: (await connection.query('orders', { symbol })) as Order[],
      quote: await scene.quote(),
    };
  }
}

const isTaken = ({ status }: Order): boolean => status !== 'pending';
const hasEnded = ({ status }: Order): boolean => isFinal(status);
