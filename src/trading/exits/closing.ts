import type { BrokerSession } from '../../account/broker-session';
import type { OrderState } from '../../account/order-state';
import type { Release } from '../../model/clock';
import { big, decimal, smaller, type Big } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import { quoted } from '../../model/typed';
import type { OrderAnswer } from '../answers';
import type { Exposure, Holding } from '../execution/exposure';
import { KeyedQueue } from '../execution/keyed-queue';
import type { OrderLookup } from '../execution/lookup';
import type { Origin, Placing } from '../execution/place';
import type { UsedIds } from '../execution/used-ids';
import type { Placement } from '../journal/placement';
import { deny } from '../request/amounts';
import { digestOf, sizeText } from '../request/digest';
import { reducingRequest, type HoldingRequest } from '../request/read';
import { shareOf } from '../request/size';
import type { ExitEngine } from './engine';
import type { Keeper } from './keeper';
import { mayTrade } from './progress';

export interface ClosingContext {
  engine: ExitEngine;
  exposure: Exposure;
  lookup: OrderLookup;
  usedIds: UsedIds;
  placing: Pick<Placing, 'place'>;
  openVenue(): Promise<BrokerSession>;
}

const sumOpen = (keepers: readonly Keeper[]): Big =>
  keepers.reduce((sum, { progress }) => sum.plus(progress.open), big(0));

/** The action `close`: the exits make way, and the holding leaves at market. If that fails, the exits come back. */
export class Closing {
  private readonly bySymbol = new KeyedQueue();

  constructor(private readonly context: ClosingContext) {}

  async close(request: HoldingRequest, origin: Origin): Promise<OrderAnswer> {
    const venue = await this.context.openVenue();
    const instrument = await venue.session.resolve(request.symbol);
    await origin.limits.checkSymbol(instrument, venue.session);
    return this.bySymbol.run(instrument.symbol, () => this.closeInTurn(request, origin, venue, instrument));
  }

  private async closeInTurn(
    request: HoldingRequest,
    origin: Origin,
    venue: BrokerSession,
    instrument: Instrument,
  ): Promise<OrderAnswer> {
    const { usedIds, exposure, placing } = this.context;
    const { symbol } = instrument;
    const { clientOrderId } = request;
    const digest = digestOf(['close', sizeText(request.quantity), request.id]);
    const first = usedIds.answer({ clientOrderId, symbol, digest });
    if (first) return first;

    const brackets = this.bracketsOf(request, instrument);
    const closesAll = request.id === '' && (request.quantity === null || request.quantity.share === '100');
    // An entry that went on filling would open the position again.
    const entries =
      closesAll || !request.quantity ? await Promise.all(brackets.map((keeper) => this.cancelEntry(keeper))) : [];
    const holding = await exposure.read(venue, instrument);
    const { quantity: held } = holding;
    const [named] = request.id === '' ? [] : brackets;
    const whole = named ? this.backedPart(named, holding) : held.abs();
    const cancelled = entries.find((entry) => entry !== undefined);
    if (whole.eq(0) && cancelled) {
      await withdrawExits(brackets, venue);
      return { order: this.context.lookup.payload(cancelled), duplicate: false };
    }
    if (held.eq(0)) deny(`The account holds no ${symbol} to close.`);
    const wanted = big(request.quantity?.amount ?? shareOf(whole, request.quantity?.share ?? '100'));
    const asked = smaller(wanted, whole);
    // Just after a sale elsewhere, the brackets still count what is gone.
    const gone = sumOpen(brackets).minus(whole);
    const affected = firstCovering(brackets, gone.gt(0) ? asked.plus(gone) : asked);
    const displaced = named ? this.overreaching(named, holding) : this.displaced(instrument, held.abs().minus(asked));

    const resumes: Release[] = [];
    try {
      const openBefore = sumOpen(affected);
      for (const keeper of [...affected, ...displaced]) resumes.push(await keeper.suspend(venue));
      // An exit may have filled as it was withdrawn.
      const exitedMeanwhile = openBefore.minus(sumOpen(affected));
      const amount = exitedMeanwhile.gt(0) ? asked.minus(exitedMeanwhile) : asked;
      if (amount.lte(0))
        deny(`There is nothing of ${symbol} left to close: its exit has just filled, or its entry has not.`);
      const quantity = closesAll ? { share: '100' } : { amount: decimal(amount) };
      const order = reducingRequest({
        symbol,
        side: held.gt(0) ? 'sell' : 'buy',
        quantity,
        price: null,
        clientOrderId,
      });
      return await placing.place(order, {
        limits: origin.limits,
        marks: { ...origin.marks, exit: true, request: digest },
        accompany: ({ placement }) => shareOut(placement, affected),
      });
    } finally {
      for (const resume of resumes) resume();
    }
  }

  /** What a sale elsewhere has left of that bracket. */
  private backedPart({ state, progress: { open } }: Keeper, holding: Holding): Big {
    if (open.eq(0)) return open;
    const backed = this.context.engine.backing.backedBy(state, open, holding);
    return backed.gt(0)
      ? backed
      : deny(`What the bracket ${state.id} held has left the account, so nothing is closed.`);
  }

  /** Other brackets on the holding whose exits have not yet shrunk after such a sale, and would claim this one's part. */
  private overreaching(named: Keeper, holding: Holding): Keeper[] {
    const { engine } = this.context;
    const isShort = ({ state, progress: { open } }: Keeper): boolean =>
      engine.backing.backedBy(state, open, holding).lt(open);
    const others = engine.backing.on(named.state).flatMap(({ id }) => engine.find(id) ?? []);
    return others.filter((other) => other !== named && other.progress.open.gt(0) && isShort(other));
  }

  /** Brackets that draw on the same asset through another symbol make way only if too little of it stays. */
  private displaced({ symbol, base }: Instrument, staying: Big): Keeper[] {
    const others = this.context.engine.live.filter(({ state }) => state.symbol !== symbol && state.base === base);
    return firstCovering(others, sumOpen(others).minus(staying));
  }

  private bracketsOf({ id }: HoldingRequest, { symbol }: Instrument): Keeper[] {
    const { engine } = this.context;
    const own = engine.live.filter(({ state }) => state.symbol === symbol);
    if (id === '') return own;
    return [
      own.find(({ state }) => state.id === id) ?? deny(`${symbol} has no open bracket with the id ${quoted(id)}.`),
    ];
  }

  private async cancelEntry({ state, legs, progress }: Keeper): Promise<OrderState | undefined> {
    if (state.entryRef !== undefined) await legs.cancel(state.entryRef);
    return progress.entry?.order;
  }
}

/** Just after a sale elsewhere they may still rest, and could open a position that the flow takes for closed. */
async function withdrawExits(keepers: readonly Keeper[], venue: BrokerSession): Promise<void> {
  const resting = keepers.filter(({ progress }) => progress.legs.some(mayTrade));
  for (const keeper of resting) {
    const resume = await keeper.suspend(venue);
    resume();
  }
}

function firstCovering(keepers: readonly Keeper[], quantity: Big): Keeper[] {
  const covering: Keeper[] = [];
  for (const keeper of keepers) if (sumOpen(covering).lt(quantity) && keeper.progress.open.gt(0)) covering.push(keeper);
  return covering;
}

/** Each bracket takes its part of the order's fills as its own exit. */
function shareOut({ ref, quantity = '0' }: Placement, keepers: readonly Keeper[]): void {
  let offset = big(0);
  for (const keeper of keepers) {
    const { open } = keeper.progress;
    if (offset.gte(quantity)) return;
    keeper.legs.add({
      ref,
      role: 'market',
      reason: 'close',
      share: { offset: decimal(offset), quantity: decimal(open) },
    });
    offset = offset.plus(open);
  }
}
