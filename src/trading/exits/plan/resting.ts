/** The rule that keeps at the venue what it can hold of each portion's exits, one change at a time. */
import { big, decimal, larger, smaller, type Big } from '../../../model/decimal';
import { coverFor, isTargetAt, judgeStop, overreaches, restingPrice, type Cover, type CoverNeed } from '../cover';
import { exitOrder, firstPiece } from '../exit-order';
import { save, wait, type Connected, type PortionView, type Step, type Verdict, type Wait } from '../facts';
import { unfilled, type LegView } from '../legs';
import { isStopReached, isTargetReached, onStep } from '../levels';
import { after } from '../phases';
import { obstacleToOrders } from './leaving';

/** Each move leaves the holding watched for a moment, so a resting stop follows its trail no more often than this. */
export const MOVE_STOP_MS = 60_000;
/** While the entry is still filling. */
const RESIZE_MS = 5000;
/** A watched take-profit's limit order gets this long to fill before the stop comes back. */
const TARGET_PATIENCE_MS = 10_000;
/** After this many refusals of that limit order, the profit is taken at market. */
const TARGET_TRIES = 2;
/** A venue can be asked to trail only from a known price, and a new bracket's quotes take a moment to start. */
const FIRST_QUOTE_MS = 2000;

function withdraw(views: readonly (LegView | undefined)[]): Extract<Step, { do: 'withdraw' }> {
  return { do: 'withdraw', refs: views.flatMap((view) => view?.leg.ref ?? []), ifTradable: false };
}

/** They stay until the order that takes their place can follow, or many brackets would be bare together. */
function makeWay({ venue }: Connected, views: readonly (LegView | undefined)[]): Step {
  return venue.stopTurnMs > 0 ? wait(venue.stopTurnMs) : { ...withdraw(views), ifTradable: true, takesStopTurn: true };
}

/** A margined position is locked by no order. Elsewhere the venue takes an exit only for what is free. */
function room({ bracket, holding, venue }: Connected, { stop, target, quantity }: PortionView): Big {
  const own = larger(stop ? unfilled(stop) : big(0), target ? unfilled(target) : big(0));
  if (venue.instrument.margined || own.gte(quantity)) return quantity;
  return smaller(quantity, onStep(holding.free.plus(own), bracket.step));
}

/** The stop makes way, and is watched while a limit order at the target trades. */
function takeProfit(situation: Connected, { index, stop, quantity }: PortionView, price: string): Step {
  const { bracket, market, memory, open, venue } = situation;
  const { target, exit } = memory.retries;
  const waitMs = Math.max(target.waitMs, exit.waitMs);
  if (waitMs > 0 || obstacleToOrders(situation)) return wait(waitMs || TARGET_PATIENCE_MS);
  const atMarket = target.failures >= TARGET_TRIES || !venue.instrument.orderTypes.includes('limit');
  if (atMarket && quantity.eq(open)) {
    return save({ ...bracket, phase: after(bracket, 'fired'), exitReason: 'takeProfit' });
  }
  if (stop) return makeWay(situation, [stop]);
  const expectedPrice = market.price ?? price;
  const sale = atMarket && exitOrder(venue, bracket.side, quantity, expectedPrice, true);
  if (sale) return { do: 'send', portion: index, role: 'market', order: sale, reason: 'takeProfit', expectedPrice };
  const order = { quantity: decimal(firstPiece(venue.instrument, quantity, price)), price, timeInForce: null };
  return { do: 'send', portion: index, role: 'target', order, reason: 'takeProfit', isDue: true };
}

/** Why a new cover must wait. Undefined if it can be sent at once. */
function delay(situation: Connected, { stop, prices }: PortionView, cover: Cover): Wait | undefined {
  const { bracket, entry, market, venue, memory, now } = situation;
  if (entry && venue.reportsApartMs > 0) {
    // Each fill of the entry would otherwise cost a cancel and an order. Meanwhile the rest is watched.
    const fillsAtOnce = entry.placement?.type === 'market' || entry.stage === 'counting';
    const waitMs = Math.max(memory.restedAt, fillsAtOnce ? memory.firstFillAt : -Infinity) + RESIZE_MS - now;
    if (waitMs > 0) return wait(waitMs);
  }
  const needsPrice = bracket.legCount === 0 && prices.stop?.reason === 'trailingStop' && market.price === null;
  if (needsPrice && now - memory.startedAt < FIRST_QUOTE_MS) return wait(memory.startedAt + FIRST_QUOTE_MS - now);
  if (obstacleToOrders(situation) || (cover.kind === 'pair' && !stop && !venue.hasRoomForStop))
    return wait(MOVE_STOP_MS);
  return venue.hasTurn ? undefined : wait(Infinity, 'turn');
}

function place(
  situation: Connected,
  portion: PortionView,
  cover: Exclude<Cover, { kind: 'none' }>,
  quantity: Big,
): Step {
  const { holding, memory, venue } = situation;
  const { waitMs } = memory.retries.rest;
  const delayed = waitMs > 0 ? wait(waitMs) : delay(situation, portion, cover);
  if (delayed) return delayed;
  // A resting stop can open a position on some venues, so it is sized by what the venue lists now.
  if (!holding.isFresh) return { do: 'readHolding' };
  if (holding.isBehind && venue.reportsApartMs > 0) return wait(venue.reportsApartMs, 'change');
  if (cover.kind === 'pair') {
    return {
      do: 'rest',
      portion: portion.index,
      terms: cover.terms,
      reason: portion.prices.stop?.reason ?? 'stopLoss',
    };
  }
  const order = { quantity: decimal(quantity), price: cover.price, timeInForce: null };
  return { do: 'send', portion: portion.index, role: 'target', order, reason: 'takeProfit' };
}

function isWantedTarget(target: LegView | undefined, need: CoverNeed): boolean {
  const { takeProfit } = need.prices;
  if (!target || !takeProfit || overreaches(target, need)) return false;
  return isTargetAt(target, restingPrice(need, takeProfit, 'price'), unfilled(target));
}

/** A working stop is given up only if it would trade where it should not, or its successor can be sent at once. */
function replace(situation: Connected, portion: PortionView, need: CoverNeed, cover: Cover): Step | undefined {
  const { market, venue, memory, now } = situation;
  const { stop, target } = portion;
  if (overreaches(stop, need)) return withdraw([target, stop]);
  const terms = cover.kind === 'pair' ? cover.terms : undefined;
  const verdict = terms ? judgeStop(stop, terms, need) : 'right';
  const targetPrice = cover.kind === 'target' ? cover.price : terms?.target?.price;
  const isTargetRight = isTargetAt(target, targetPrice, terms?.quantity ?? need.quantity);
  if (verdict === 'right' && isTargetRight) return undefined;
  const goesAlone = !stop || venue.exits?.cancelsLegsAlone === true;
  if (verdict === 'right' && targetPrice === undefined && goesAlone) return withdraw([target]);
  // No stop could follow this one, so it stays, and with it the target that it would go with.
  if (stop && !terms && isWantedTarget(target, need)) return undefined;

  const moveMs = memory.restedAt + MOVE_STOP_MS - now;
  if (verdict === 'behind' && isTargetRight && moveMs > 0) return wait(moveMs);
  // A closed market may take the cancel and refuse the successor, and a stop that is passed would be refused too.
  const isShut = market.price === null && market.blindness === null;
  const isPassed = isStopReached(need.bracket.side, market.price, terms?.stop.stopPrice);
  const delayed = isShut || isPassed ? wait(isShut ? Infinity : RESIZE_MS) : delay(situation, portion, cover);
  const step = delayed ?? makeWay(situation, [target, stop]);
  return step.do === 'wait' && overreaches(target, need) && goesAlone ? withdraw([target]) : step;
}

function keepPortion(situation: Connected, portion: PortionView): Step | undefined {
  const { bracket, market, venue, memory, holding, now } = situation;
  const { stop, target, prices, quantity } = portion;
  const need = { ...portion, bracket, venue, price: market.price, refused: memory.refused };
  const targetPrice = prices.takeProfit && restingPrice(need, prices.takeProfit, 'price');
  const isAtTarget = market.awaitsQuoteMs === 0 && isTargetReached(bracket.side, market.price, prices.takeProfit);
  if (isAtTarget && targetPrice && !target) return takeProfit(situation, portion, targetPrice);

  const restsNothingNew = bracket.phase === 'stopLost' || !venue.exits;
  const size = restsNothingNew ? quantity : room(situation, portion);
  const cover: Cover = restsNothingNew ? { kind: 'none' } : coverFor({ ...need, quantity: size });
  const isLoneTarget = target && !stop && isWantedTarget(target, need);
  if (isLoneTarget && cover.kind !== 'target') {
    if (!prices.stop || bracket.phase === 'stopLost') return undefined;
    const isTakingProfit =
      target.leg.sibling === undefined && (isAtTarget || now - memory.restedAt < TARGET_PATIENCE_MS);
    return isTakingProfit ? wait(TARGET_PATIENCE_MS) : withdraw([target]);
  }
  // Whether the venue can hold more depends on the holding: on what is free of it, or on this being all of it.
  const dependsOnHolding = size.lt(quantity) || (venue.exits?.tiedToPosition && (stop ?? !holding.isShared));
  const idle = dependsOnHolding ? wait(Infinity, 'change') : undefined;
  if (stop ?? target) return replace(situation, portion, need, cover) ?? idle;
  return cover.kind === 'none' ? idle : place(situation, portion, cover, size);
}

export function keepExitsResting(situation: Connected): Verdict {
  const { phase } = situation.bracket;
  if (phase !== 'active' && phase !== 'stopLost') return undefined;
  const open = situation.portions.filter(({ quantity }) => quantity.gt(0));
  const steps = open.flatMap((portion) => keepPortion(situation, portion) ?? []);
  const waits = steps.filter((step) => step.do === 'wait');
  const action = steps.find((step) => step.do !== 'wait');
  // A turn is sure to come, and a change is not.
  const event = (['turn', 'change'] as const).find((kind) => waits.some(({ on }) => on === kind));
  return action ?? wait(Math.min(...waits.map(({ ms }) => ms)), event);
}
