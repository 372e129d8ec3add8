import type {
  AttachedLeg,
  Attempt,
  BrokerReply,
  ExitBroker,
  ExitTerms,
  HoldableExits,
  OrderReport,
} from '../../model/broker';
import { exactNumber, type Decimal } from '../../model/decimal';
import { excerpt, TickwireError, toTickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import { isFinal, type Side } from '../../model/payloads';
import type { Notify } from '../../model/venue';
import type { JsonObject } from '../../model/wire';
import { TransportError } from '../../transport/errors';
import { DURATIONS } from './account-mappers';
import { answerError, isClean, namesAnOrder, objectsIn } from './errors';
import type { SaxoInstrument } from './instruments';
import type { NetPositions } from './net-positions';
import { nettingFields, termsBody } from './order-body';
import type { OrderCalls } from './order-calls';
import type { OrderLookup } from './order-lookup';
import { ORDER_GAP_MS, type Rest } from './rest';
import { fetchTriggerPrice } from './trigger-price';
import { groupOf } from './wire';

type Feature = 'trail' | 'pair';

interface Leg {
  terms: AttachedLeg;
  body: JsonObject;
}

interface Difference {
  words: string;
  /** What Saxo will not hold on this symbol, going by that. */
  lacks?: Feature;
}

/** The limit comes first, as in Saxo's own examples. */
function legsOf({ instrument, side, quantity, stop, target }: ExitTerms, AccountKey: string): Leg[] {
  const saxo = instrument as SaxoInstrument;
  const leg = (terms: AttachedLeg, extra: JsonObject = {}): Leg => ({
    terms,
    body: {
      ...termsBody(saxo, terms, AccountKey),
      ...nettingFields(saxo),
      OrderDuration: { DurationType: DURATIONS.gtc },
      ...extra,
    },
  });
  const { wireId, stopPrice, trail } = stop;
  const trailing = trail && {
    OrderType: saxo.trailingType,
    TrailingStopDistanceToMarket: exactNumber(trail.distance),
    TrailingStopStep: exactNumber(saxo.tickAt(stopPrice, 'stopPrice') ?? trail.distance),
  };
  const stopLeg = leg({ wireId, side, quantity, type: 'stop', price: null, stopPrice }, trailing ?? {});
  return target ? [leg({ ...target, side, quantity, type: 'limit', stopPrice: null }), stopLeg] : [stopLeg];
}

/** How a row of the open list differs from what was sent. What the row does not state is taken to be as sent. */
function differenceOf(row: JsonObject, body: JsonObject): Difference | undefined {
  const trails = body.TrailingStopDistanceToMarket !== undefined;
  const lacks = trails ? 'trail' : undefined;
  const comparisons: { name: string; listed: unknown; sent: unknown; lacks?: Feature }[] = [
    { name: 'OpenOrderType', listed: row.OpenOrderType, sent: body.OrderType, lacks },
    {
      name: 'TrailingStopDistanceToMarket',
      listed: row.TrailingStopDistanceToMarket,
      sent: body.TrailingStopDistanceToMarket,
      lacks,
    },
    { name: 'BuySell', listed: row.BuySell, sent: body.BuySell },
    { name: 'Amount', listed: row.Amount, sent: body.Amount },
    // Saxo may move a trailing stop at once.
    { name: 'Price', listed: row.Price, sent: trails ? undefined : body.OrderPrice },
    { name: 'Duration', listed: groupOf(row, 'Duration').DurationType, sent: DURATIONS.gtc },
  ];
  const odd = comparisons.find(({ listed, sent }) => listed !== undefined && sent !== undefined && listed !== sent);
  return (
    odd && {
      words: `it lists ${odd.name} ${excerpt(String(odd.listed), 40)}, not ${String(odd.sent)}`,
      lacks: odd.lacks,
    }
  );
}

const isWorkingRow = ({ raw, status }: OrderReport): boolean =>
  (raw as JsonObject).OpenOrderType !== undefined && status === 'open';
const hasMovedOn = ({ status, filled }: OrderReport): boolean => isFinal(status) || Number(filled) > 0;

/** A stop's row repeats the terms of the order that it is linked with, so it can vouch for a pair. */
function showsAsSent(stop: OrderReport, legs: readonly Leg[], placed: readonly OrderReport[]): boolean {
  if (!isWorkingRow(stop) || hasMovedOn(stop)) return false;
  const row = stop.raw as JsonObject;
  const linked = row.OrderRelation === 'Oco' ? objectsIn(row.RelatedOpenOrders) : [];
  const rows = [row, ...linked.map((other): JsonObject => ({ ...other, Price: other.OrderPrice }))];
  return legs.every(({ terms, body }) => {
    const id = placed.find(({ wireId }) => wireId === terms.wireId)?.id;
    const own = rows.find(({ OrderId }) => String(OrderId) === id);
    return own?.Price !== undefined && !differenceOf(own, body);
  });
}

/** A stop, trailing or not, on its own or paired with a limit. Each is good till cancelled. */
export class SaxoExits implements ExitBroker {
  readonly trailsByDistance = true;
  /** What a symbol's details promised and Saxo then did not do. It is watched instead, for the rest of the session. */
  private readonly lacking = new Set<`${Feature} ${string}`>();
  readonly cancelsLegsAlone = true;
  readonly orderGapMs = ORDER_GAP_MS;

  constructor(
    private readonly rest: Rest,
    private readonly calls: OrderCalls,
    private readonly lookup: OrderLookup,
    private readonly positions: NetPositions,
    private readonly notify: Notify,
  ) {}

  triggerPrice(instrument: Instrument, side: Side): Promise<Decimal | null> {
    return fetchTriggerPrice(this.rest, instrument as SaxoInstrument, side).catch(() => null);
  }

  holdable({ instrument, stop, target }: ExitTerms): HoldableExits {
    const { symbol, wireType, trailingType, durations, takesPairs } = instrument as SaxoInstrument;
    const canRest = (type: string | undefined): boolean =>
      type !== undefined && (durations(type)?.includes(DURATIONS.gtc) ?? true);
    // A resting order names no position, so it would open a hedge beside one that is force-open.
    const wouldHedge = this.positions.hasForceOpen(instrument as SaxoInstrument) === true;
    if (wouldHedge || !canRest(wireType('stop'))) return { stop: false, trail: false, target: false };
    const trails = canRest(trailingType) && !this.lacking.has(`trail ${symbol}`);
    const pairs = takesPairs && canRest(wireType('limit')) && !this.lacking.has(`pair ${symbol}`);
    return { stop: true, trail: stop.trail !== null && trails, target: target !== null && pairs };
  }

  async place(terms: ExitTerms, attempt: Attempt): Promise<BrokerReply> {
    const legs = legsOf(terms, await this.calls.accountKey());
    const placed = await this.send(terms, legs, attempt).catch((error: unknown) => {
      this.learnFrom(toTickwireError(error), terms);
      return this.foundDespite(error, legs, attempt);
    });
    return { orders: await this.verified(terms.instrument.symbol, legs, placed, attempt) };
  }

  /** Exits whose reply was lost need checking as much as any, so they are looked for here first. */
  private async foundDespite(error: unknown, legs: readonly Leg[], attempt: Attempt): Promise<OrderReport[]> {
    const neverLeft = error instanceof TransportError && !error.facts.sent;
    if (toTickwireError(error).code !== 'offline' || neverLeft || attempt.signal.aborted) throw error;
    const ours = (seen: readonly OrderReport[]): OrderReport[] =>
      legs.flatMap(
        ({ terms }) => seen.find(({ wireId, status }) => wireId === terms.wireId && status !== 'pending') ?? [],
      );
    const areAllThere = (seen: readonly OrderReport[]): boolean => ours(seen).length === legs.length;
    const seen = await this.lookup.justPlaced(areAllThere).catch(() => []);
    if (!areAllThere(seen)) throw error;
    return ours(seen);
  }

  private async send({ instrument }: ExitTerms, legs: readonly Leg[], attempt: Attempt): Promise<OrderReport[]> {
    const [first, second] = legs;
    if (first && !second) {
      const terms = {
        ...first.terms,
        instrument,
        value: null,
        timeInForce: 'gtc',
        postOnly: false,
        native: {},
      } as const;
      return (await this.calls.placeOne(terms, first.body, attempt)).orders;
    }
    const answer = await this.calls.post(instrument, { Orders: legs.map(({ body }) => body) }, attempt);
    const error = isClean(answer) ? undefined : answerError(answer, true);
    if (error && (error.code !== 'rejected' || !namesAnOrder(answer.body))) throw error;
    const { orders, refusedLegs } = await this.calls.legsOf(
      instrument.symbol,
      legs.map((leg) => leg.terms),
      answer,
    );
    const [refused] = refusedLegs;
    if (!refused) return orders;
    attempt.observed({ orders });
    // With no word against it, a leg that is not listed yet may still be live.
    throw error ? refused.error : new TickwireError('offline', "Saxo's answer does not name both orders of the pair.");
  }

  /** Where the lists say nothing, Saxo's confirmation counts: cancelling a stop on a doubt would do more harm. */
  private async verified(
    symbol: string,
    legs: readonly Leg[],
    placed: OrderReport[],
    attempt: Attempt,
  ): Promise<OrderReport[]> {
    const ours = (seen: readonly OrderReport[]): OrderReport[] =>
      seen.filter(({ id }) => placed.some((order) => order.id === id));
    const stopId = placed.find(({ wireId }) => wireId === legs.at(-1)?.terms.wireId)?.id;
    const vouchingStop = (seen: readonly OrderReport[]): OrderReport | undefined =>
      seen.find((stop) => stop.id === stopId && showsAsSent(stop, legs, placed));
    const isTelling = (seen: readonly OrderReport[]): boolean =>
      vouchingStop(seen) !== undefined ||
      ours(seen).some(hasMovedOn) ||
      ours(seen).filter(isWorkingRow).length === placed.length;
    const seen = ours(await this.lookup.justPlaced(isTelling, stopId).catch(() => []));
    const orders = placed.map((order) => ({
      ...(seen.find(({ id }) => id === order.id) ?? order),
      wireId: order.wireId,
    }));
    if (!isTelling(seen)) {
      this.notify(
        'notice',
        `Saxo took the exits of ${symbol}, but does not list them yet, so they could not be checked.`,
        { symbol },
      );
      return orders;
    }
    const stop = seen.length < legs.length ? vouchingStop(seen) : undefined;
    if (stop) return orders.map((order) => ({ ...order, listId: stop.listId }));
    const difference = this.differenceIn(orders, legs);
    if (!difference) return orders;
    if (difference.lacks) this.lacking.add(`${difference.lacks} ${symbol}`);
    attempt.observed({ orders });
    throw new TickwireError('rejected', `Saxo did not place the exits of ${symbol} as asked: ${difference.words}.`);
  }

  private differenceIn(orders: readonly OrderReport[], legs: readonly Leg[]): Difference | undefined {
    const rejected = orders.find(({ status }) => status === 'rejected');
    if (rejected) return { words: `it rejected the order ${rejected.id} after taking it` };
    // A leg that has traded changes the other, and the events tell how.
    if (orders.some(hasMovedOn)) return undefined;
    const rows = legs.map(({ terms }) => orders.find(({ wireId }) => wireId === terms.wireId)?.raw as JsonObject);
    if (rows.length > 1 && rows.some(({ OrderRelation }) => OrderRelation !== 'Oco'))
      return { words: 'the two orders are not linked', lacks: 'pair' };
    return legs.map(({ body }, index) => differenceOf(rows[index] ?? {}, body)).find(Boolean);
  }

  private learnFrom({ cause }: TickwireError, { instrument: { symbol }, stop, target }: ExitTerms): void {
    const isUnsupported = cause.venueCode === 'OrderTypeNotSupported';
    if (isUnsupported && stop.trail) this.lacking.add(`trail ${symbol}`);
    else if (target && (isUnsupported || cause.venueCode === 'IllegalRequest')) this.lacking.add(`pair ${symbol}`);
  }
}
