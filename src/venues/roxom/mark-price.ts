import { within, type Clock } from '../../model/clock';
import { nonZero, type Decimal } from '../../model/decimal';
import { asObject, optional } from '../../model/wire';
import type { Instruments } from './instruments';
import { frameStamp } from './market-mappers';
import type { Rest } from './rest';
import type { Subscriptions } from './subscriptions';
import { blankAsNull, btcReader, toMs } from './wire';

const WAIT_MS = 3000;
const STALE_MS = 60_000;

/** No REST call has the mark price, so the ticker is listened to until it states one. */
export class MarkPrices {
  constructor(
    private readonly subscriptions: Subscriptions,
    private readonly instruments: Instruments,
    private readonly rest: Rest,
    private readonly clock: Clock,
  ) {}

  /** Null in a halt, and where no fresh one comes in time. */
  async of(symbol: string): Promise<Decimal | null> {
    if (this.instruments.haltOf(symbol) !== null) return null;
    let stated: (mark: Decimal | null) => void = () => undefined;
    const mark = new Promise<Decimal | null>((resolve) => (stated = resolve));
    const release = this.subscriptions.add('ticker', symbol, {
      frame: (frame) => {
        const { markPrice, unit } = asObject(frame.data, 'data');
        const price = nonZero(optional(btcReader(unit), blankAsNull(markPrice), 'markPrice'));
        const age = this.rest.reportTime() - (toMs(frameStamp(frame)) ?? 0);
        if (price !== null && age < STALE_MS) stated(price);
      },
      ended: () => stated(null),
    });
    return within(this.clock, WAIT_MS, mark, () => new Error('late'))
      .catch(() => null)
      .finally(release);
  }
}
