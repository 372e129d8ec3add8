import { messageOf } from '../../model/errors';
import { asObject } from '../../model/wire';
import { Pacer } from '../../transport/pacer';
import type { Stream } from './stream';

const REAL_TIME = 'FullTradingAndChat';
/** Each taking throws the user out of Saxo's own platform, so it is not fought over for long. */
const TAKINGS_AN_HOUR = 4;

/** Takes the trade level that gives real-time prices, and takes it back a few times an hour. It ends with the stream. */
export function holdRealTime(stream: Stream): void {
  const { notify, clock, signal } = stream.context;
  const takings = new Pacer(clock, TAKINGS_AN_HOUR, 3_600_000);
  const failed = (error: unknown): void => notify('notice', `Real-time prices could not be taken. ${messageOf(error)}`);
  let isHeld = true;
  let isWaiting = false;

  async function take(): Promise<void> {
    const minutes = Math.ceil(takings.wait() / 60_000);
    if (minutes > 0)
      notify(
        'notice',
        `Another login keeps taking the real-time prices. They are left to it for ${minutes} min, and prices may be delayed.`,
      );
    isWaiting = true;
    await takings.take(signal);
    isWaiting = false;
    if (isHeld) return;
    await stream.rest
      .call({ method: 'PATCH', path: '/root/v1/sessions/capabilities', body: { TradeLevel: REAL_TIME } })
      .catch((error: unknown) => {
        failed(error);
        subscription.renewLater();
      });
  }

  function levelChanged(state: unknown): void {
    const { TradeLevel } = asObject(state, 'the capabilities');
    if (TradeLevel === undefined) return;
    isHeld = TradeLevel === REAL_TIME;
    if (!isHeld && !isWaiting) take().catch(() => undefined);
  }

  const subscription = stream.subscribe({
    path: '/root/v1/sessions/events',
    arguments: () => undefined,
    snapshot: levelChanged,
    update: levelChanged,
    stale: () => undefined,
    resumed: () => undefined,
    halted: failed,
    ended: (error) => {
      failed(error);
      return 'later';
    },
  });
}
