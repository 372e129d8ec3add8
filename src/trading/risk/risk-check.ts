import { sameAmount } from '../../account/order-state';
import type { Decimal } from '../../model/decimal';
import type { JournalClock } from '../journal/journal-clock';
import type { Ledger } from '../journal/ledger';
import { describePlacement, fits, type Placement } from '../journal/placement';
import { deny } from '../request/amounts';
import type { Halt } from './halt';
import { exceeded, type Limits } from './limits';
import { MINUTE_MS, OrderRate } from './order-rate';

/** Exits have a rate of their own, so that a flow's loop cannot use it up, nor a fault in them flood the venue. */
export const EXITS_PER_MINUTE = 180;
/** An order leaves at most this long after the time on its line. */
const LEAVES_WITHIN_MS = 5000;

/** By request too, since the same `value` gives another quantity at another price. */
function isIdentical(a: Placement, b: Placement): boolean {
  const sameSize = sameAmount(a.quantity, b.quantity) && sameAmount(a.value, b.value);
  return a.symbol === b.symbol && (a.request === b.request || (sameSize && fits(a, b)));
}

function denyTwin(twin: Placement | undefined): void {
  if (!twin) return;
  const advice = 'Check at the venue, then send "release" to a control node.';
  deny(`An identical order, ${describePlacement(twin)}, may be live. ${advice}`);
}

function checkRate(rate: OrderRate, { perMinute }: Limits, by: string): void {
  if (rate.count < perMinute) return;
  const advice = 'Check the flow for a loop, or raise it.';
  exceeded('maxOrdersPerMinute', `maxOrdersPerMinute (${perMinute}) is used up${by}. ${advice}`);
}

/** Holds each order against the halt, the limits, and what has been sent before. */
export class RiskCheck {
  private readonly orders: OrderRate;
  private readonly partialCloses: OrderRate;
  private readonly exits: OrderRate;
  private restored = false;

  constructor(
    private readonly halt: Pick<Halt, 'reason'>,
    private readonly ledger: Pick<Ledger, 'placements' | 'doubtful' | 'spentToday'>,
    private readonly clock: JournalClock,
  ) {
    this.orders = new OrderRate(clock);
    this.partialCloses = new OrderRate(clock);
    this.exits = new OrderRate(clock);
  }

  /** A reducing order passes the halt. */
  checkHalt({ reduceOnly }: { reduceOnly?: boolean }): void {
    if (this.halt.reason && !reduceOnly) deny(this.halt.reason);
  }

  /** `whole` is the value of the whole order, which for an amendment is more than it adds to the day. */
  check(placement: Placement, whole: Decimal | null, limits: Limits): void {
    this.restoreRates();
    this.checkHalt(placement);
    if (placement.close) return placement.close === 'part' ? this.checkPartialClose(limits) : undefined;
    if (placement.exit) return this.checkExitRate();
    denyTwin(this.ledger.doubtful.find((other) => isIdentical(other, placement)));
    const { worth = '0', currency, reduceOnly } = placement;
    if (!reduceOnly) {
      limits.checkOrderValue(whole, currency);
      limits.checkDailyValue(worth, currency, () => this.ledger.spentToday(currency, this.clock.now()));
    }
    checkRate(this.orders, limits, '');
  }

  /** They are counted apart from the other orders. Closing all of a holding cannot loop, and has no rate. */
  checkPartialClose(limits: Limits): void {
    this.restoreRates();
    checkRate(this.partialCloses, limits, ' by closes of a part');
  }

  /** `request` is the digest of a `close`. The first may have sold already. */
  checkNoCloseInDoubt(symbol: string, request: string): void {
    denyTwin(this.ledger.doubtful.find((other) => other.symbol === symbol && other.request === request));
  }

  checkExitRate(): void {
    if (this.exits.count >= EXITS_PER_MINUTE) deny(`${EXITS_PER_MINUTE} exit orders were sent in the last minute.`);
  }

  countSent(placement: Placement): void {
    this.rateOf(placement)?.stamp(placement.ref);
  }

  countUnsent(placement: Placement): void {
    this.rateOf(placement)?.forget(placement.ref);
  }

  private rateOf({ exit, close }: Placement): OrderRate | undefined {
    if (close) return close === 'part' ? this.partialCloses : undefined;
    return exit ? this.exits : this.orders;
  }

  /** Left until the first order, when the venue has told its time. What lies far ahead shows a clock that is behind. */
  private restoreRates(): void {
    if (this.restored) return;
    this.restored = true;
    const now = this.clock.now();
    for (const placement of this.ledger.placements.values()) {
      const age = now - placement.time - LEAVES_WITHIN_MS;
      const counts = placement.outcome !== 'denied' && placement.legOf === undefined && placement.exitOf === undefined;
      if (counts && Math.abs(age) < MINUTE_MS) this.rateOf(placement)?.stamp(placement.ref, Math.max(0, age));
    }
  }
}
