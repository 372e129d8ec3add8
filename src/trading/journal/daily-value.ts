import { big, type Big } from '../../model/decimal';

/** The value that was sent on one UTC day, for each currency apart. */
export class DailyValue {
  private readonly totals = new Map<string | undefined, Big>();

  constructor(readonly start: number) {}

  of(currency: string | undefined): Big {
    return this.totals.get(currency) ?? big(0);
  }

  /** What is stamped later than the day counts too: the clock may be behind. */
  add(time: number, currency: string | undefined, value: Big): void {
    if (time >= this.start) this.totals.set(currency, this.of(currency).plus(value));
  }
}
