import { messageOf } from '../../model/errors';
import { asObject } from '../../model/wire';
import type { Stream } from './stream';

const REAL_TIME = 'FullTradingAndChat';
/** Each taking throws the user out of Saxo's own platform, so it is not fought over for long. */
export const MOST_TAKINGS = 4;

/** Takes the trade level that gives real-time prices, and takes it back a few times. It ends with the stream. */
export function holdRealTime(stream: Stream): void {
  const { notify } = stream.context;
  let takings = 0;
  function levelChanged(state: unknown): void {
    const { TradeLevel = REAL_TIME } = asObject(state, 'the capabilities');
    if (TradeLevel === REAL_TIME) return;
    if (++takings > MOST_TAKINGS) {
      return notify(
        'notice',
        'Another login keeps taking the real-time prices, so they are left to it. Prices may be delayed.',
      );
    }
    stream.rest
      .call({ method: 'PATCH', path: '/root/v1/sessions/capabilities', body: { TradeLevel: REAL_TIME } })
      .catch((error: unknown) => notify('notice', `Real-time prices could not be taken. ${messageOf(error)}`));
  }
  stream.subscribe({
    path: '/root/v1/sessions/events',
    arguments: () => undefined,
    snapshot: levelChanged,
    update: levelChanged,
    stale: () => undefined,
    resumed: () => undefined,
    ended: ({ message }) => notify('notice', `Real-time prices could not be taken. ${message}`),
  });
}
