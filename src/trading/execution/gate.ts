import { createHash, randomUUID } from 'node:crypto';
import type { Line } from '../../account/line';
import { sameAmount, toOrder } from '../../account/order-state';
import { foldSymbol } from '../../market/symbols';
import type { OrderTerms } from '../../model/broker';
import type { Decimal } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import { quoted } from '../../model/typed';
import type { OrderAttempt } from './attempt';
import type { Halt } from '../risk/halt';
import { fits } from './execution-reports';
import { DAY_MS } from '../journal/ledger';
import type { Limits } from '../risk/limits';
import { latestOf, stateOf } from './lookup';
import type { DeskParts, OrderAnswer } from './parts';
import { statedTerms, type Placement } from '../journal/records';
import { deny, readOrderRequest, type OrderRequest } from '../request/read';
import { describePlacement } from './lost-orders';
import { sendOrder } from './sending';
import { checkShape, fitTerms } from '../request/fit';
import { marketPrice, mayTradeHigher, requireFresh, worthOf } from '../request/valuation';

export const ADMISSION = 'admission';

/** An order that has passed all checks but those made again as it leaves. */
export interface Admitted {
  line: Line;
  terms: OrderTerms;
  placement: Placement;
  /** The price that it was valued at, if one was needed. */
  market: Decimal | null;
}

function sortedEntries(_key: string, value: unknown): unknown {
  const isPlain = typeof value === 'object' && value !== null && !Array.isArray(value);
  return isPlain ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
}

/** By request too, since the same `value` gives another quantity at another price. */
function isIdentical(a: Placement, b: Placement): boolean {
  const sameSize = sameAmount(a.quantity, b.quantity) && sameAmount(a.value, b.value);
  return a.symbol === b.symbol && (a.request === b.request || (sameSize && fits(a, b)));
}

/** The one way out for new orders and amendments: checks, limits, journal, then the broker. */
export class Gate {
  constructor(
    private readonly parts: DeskParts,
    private readonly limits: () => Limits,
    private readonly halt: Halt,
  ) {}

  place(payload: unknown): Promise<OrderAnswer> {
    const { parts } = this;
    return parts.attempt(async (attempt) => {
      const request = readOrderRequest(payload);
      const run = async (): Promise<OrderAnswer> => {
        const first = await this.firstUse(request, attempt);
        if (first) return first;
        const { line, terms, placement, market } = await this.admit(request, attempt);
        this.guard(attempt, placement, worthOf(terms, market));
        const order = await sendOrder(parts, line, attempt, placement.ref, () => line.broker.place(terms, attempt));
        return { order: toOrder(order, parts.paper), duplicate: false };
      };
      // An order with no id takes a turn too, so that both kinds reach the admission in the order of their arrival.
      return parts.turns.take(`id ${request.clientOrderId || randomUUID()}`, run);
    });
  }

  /** Every check, the venue's dry run included, and no order. */
  check(payload: unknown): Promise<OrderAnswer> {
    return this.parts.attempt(async (attempt) => {
      const request = readOrderRequest(payload);
      const first = await this.firstUse(request, attempt);
      if (first) return first;
      const { line, terms, placement, market } = await this.admit(request, attempt, true);
      this.checkNow(placement, worthOf(terms, market));
      attempt.end();
      await line.broker.check?.(terms);
      const clientOrderId = request.clientOrderId || undefined;
      const order = toOrder(
        { ...placement, ref: undefined, clientOrderId, status: 'pending', filled: '0' },
        this.parts.paper,
      );
      return { order, duplicate: false };
    });
  }

  /** Orders take turns here, so that they leave in the order in which they came. */
  admit(request: OrderRequest, attempt: OrderAttempt, thorough = false): Promise<Admitted> {
    const { settings, turns, journal } = this.parts;
    checkShape(request, settings.declaration);
    if (journal.damage) deny(`No order is sent without its journal. ${journal.damage.message}`);
    if (this.halt.reason) deny(this.halt.reason);
    const limits = this.limits();
    const prepare = async (): Promise<Admitted> => {
      const line = await this.parts.line();
      const instrument = await line.session.resolve(request.symbol);
      await limits.checkSymbol(instrument, line.session);
      return this.fit(request, line, instrument, thorough);
    };
    return attempt.inTime(turns.take(ADMISSION, () => attempt.inTime(prepare())));
  }

  /** Checks now, to fail early, and again in one step with the journal's write as the order leaves. */
  guard(attempt: OrderAttempt, placement: Placement, whole: Decimal | null): void {
    const { journal, clock } = this.parts;
    this.checkNow(placement, whole);
    attempt.beforeSending = () => {
      this.checkNow(placement, whole);
      journal.demand({ ...placement, time: clock.now(), lookalikes: this.lookalikes(placement) });
      this.limits().countSent();
    };
  }

  private checkNow(placement: Placement, whole: Decimal | null): void {
    if (this.halt.reason) deny(this.halt.reason);
    const twin = this.parts.search.doubtful.find((other) => isIdentical(other, placement));
    if (twin) {
      const advice = 'Check at the venue, then send "resume" to a control node.';
      deny(`An identical order, ${describePlacement(twin)}, may be live. ${advice}`);
    }
    this.limits().check(placement, whole);
  }

  private async fit(request: OrderRequest, line: Line, instrument: Instrument, thorough: boolean): Promise<Admitted> {
    const { settings, paper, clock } = this.parts;
    const limits = this.limits();
    if (instrument.untradable !== null) deny(`${instrument.symbol} cannot be traded: ${instrument.untradable}`);
    const isMarket = request.type === 'market';
    const converts = isMarket && request.value !== null && (paper || !settings.declaration.marketValueOrders);
    const valued = limits.needValue && mayTradeHigher(request) && (!isMarket || request.value === null);
    const reading =
      converts || valued || (isMarket && (paper || thorough))
        ? await marketPrice(line.session, instrument, request.side, clock)
        : null;
    const market = reading && (isMarket && (converts || valued) ? requireFresh(reading, instrument) : reading.price);
    const terms = fitTerms(request, instrument, request.value === null || converts ? market : null);
    limits.checkNative(line.broker.vet(terms));

    const placement: Placement = {
      event: 'place',
      time: clock.now(),
      ref: terms.wireId,
      clientOrderId: request.clientOrderId || terms.wireId,
      ...statedTerms(terms),
      worth: worthOf(terms, market) ?? undefined,
      request: this.digest(request),
    };
    return { line, terms, market, placement };
  }

  private digest({
    side,
    type,
    quantity,
    value,
    price,
    stopPrice,
    timeInForce,
    postOnly,
    native,
  }: OrderRequest): string {
    const usual = timeInForce === this.parts.settings.declaration.timesInForce[0];
    const terms = [side, type, quantity, value, price, stopPrice, usual ? null : timeInForce, postOnly, native];
    return createHash('sha256').update(JSON.stringify(terms, sortedEntries)).digest('base64url').slice(0, 16);
  }

  private lookalikes(placement: Placement): string[] | undefined {
    const { account, settings } = this.parts;
    if (settings.declaration.clientOrderIds) return undefined;
    const alike = account.orders.all().filter(({ state }) => state.ref === undefined && fits(placement, state));
    return alike.length > 0 ? alike.slice(-100).map(({ state }) => state.id) : undefined;
  }

  /** The order that has already used the request's `clientOrderId`. It needs no connection. */
  private async firstUse(request: OrderRequest, attempt: OrderAttempt): Promise<OrderAnswer | undefined> {
    const { parts } = this;
    const first = parts.journal.ledger.byClientOrderId(request.clientOrderId);
    if (!first) return undefined;
    const order = first.id === undefined ? undefined : stateOf(parts, first.symbol, first.id);
    const expired = parts.clock.now() - first.time >= DAY_MS && (order !== undefined || first.outcome === 'released');
    if (expired || order?.status === 'rejected') return undefined;
    const resolved = async (): Promise<string> => (await (await parts.line()).session.resolve(request.symbol)).symbol;
    const sameSymbol =
      foldSymbol(request.symbol) === foldSymbol(first.symbol) || (await attempt.inTime(resolved())) === first.symbol;
    if (!sameSymbol || first.request !== this.digest(request)) {
      deny(
        `clientOrderId ${quoted(request.clientOrderId)} was used for other terms: ${describePlacement(first)}. Use a new id.`,
      );
    }
    const state = order ? latestOf(parts, order) : { ...first, status: 'unknown' as const, filled: '0' };
    return { order: toOrder(state, parts.paper), duplicate: true };
  }
}
