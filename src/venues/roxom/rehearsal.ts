import type { Evidence, Finding, GuessCheck, VenuePart } from '../../rehearsal/venue-part';

/** Two prices of one moment differ by less than this factor, and BTC and satoshis by far more. */
const SAME_UNIT = 1000;

/** An order that is taken shows that the guess holds, and one that is refused with that status that it does not. */
const byFirstOrder =
  (httpStatus: number) =>
  ({ limit, error }: Evidence): Finding => {
    if (limit) return [true, 'An order was taken.'];
    return error?.cause.httpStatus === httpStatus
      ? [false, `Queries work, and an order got HTTP ${httpStatus}.`]
      : null;
  };

const guesses: GuessCheck[] = [
  {
    name: 'sandboxHost',
    claim: 'The sandbox is roxom.io.',
    after: 'login',
    environments: ['sandbox'],
    settle: ({ outcome }) => (outcome === 'passed' ? [true, 'The key is accepted there.'] : null),
  },
  {
    name: 'markPriceComes',
    claim: 'The ticker states the mark price within 3 s of subscribing.',
    after: 'prices',
    async settle({ session, instrument, outcome }) {
      if (!instrument || outcome !== 'passed') return null;
      const mark = await session.broker.exits?.triggerPrice?.(instrument, 'sell');
      return mark ? [true, `It stated ${mark}.`] : [false, 'None came.'];
    },
  },
  {
    name: 'socketAmountsInBtc',
    claim: 'Socket amounts with no unit are in BTC.',
    after: 'prices',
    settle({ quote, streamed }) {
      if (!quote?.price || !streamed?.price) return null;
      const isSame = streamed.price < quote.price * SAME_UNIT && quote.price < streamed.price * SAME_UNIT;
      return [isSame, `The socket gave ${streamed.price}, and a query ${quote.price}.`];
    },
  },
  {
    name: 'signedText',
    claim: "An order's signed text is its path and its sorted key=value pairs.",
    after: 'limit',
    settle: byFirstOrder(401),
  },
  {
    name: 'orderPrefix',
    claim: 'Order calls are under the same prefix as queries.',
    after: 'limit',
    settle: byFirstOrder(404),
  },
  {
    name: 'increments',
    claim: "The symbol's tick and step are as Tickwire has them.",
    after: 'limit',
    settle: ({ outcome, limit }) =>
      outcome === 'passed' ? [true, `An order of ${limit?.quantity} at ${limit?.price} rests.`] : null,
  },
  {
    name: 'exitsAreOrders',
    claim: "A position's exits are listed like other orders, and a take-profit's limit may equal its trigger.",
    after: 'exits',
    settle({ bracket, legs = [], outcome }) {
      if (bracket?.heldBy === 'venue') return [legs.length === 2, `${legs.length} of the two are listed.`];
      return bracket?.status === 'active' && outcome === 'failed' ? [false, 'They were not set as asked.'] : null;
    },
  },
  {
    name: 'transactionLog',
    claim: "In the transaction log, a fill's amount is in contracts and from is in ms.",
    after: 'exits',
    async settle({ session, buy, instrument }) {
      if (!buy || !instrument) return null;
      const listed = await session.broker.recentOrders?.(buy.time - 60_000, [instrument]);
      const priced = listed?.find(({ id }) => id === buy.id)?.averagePrice;
      return priced ? [true, `It gave the buy its price of ${priced}.`] : null;
    },
  },
];

export const part: VenuePart = { guesses };
