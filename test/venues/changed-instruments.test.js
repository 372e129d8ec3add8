const assert = require('node:assert/strict');
const { big } = require('../../dist/src/model/decimal');
const { useSession } = require('./sessions');

const limit = (rig, terms) => ({
  side: 'buy',
  type: 'limit',
  quantity: rig.quantity(),
  price: rig.priceAt(-2),
  ...terms,
});

for (const [venue, symbol] of [['binance'], ['saxo', 'MSFT:xnas'], ['roxom'], ['zenith']]) {
  describe(`an instrument whose rules ${venue} changes`, () => {
    const rig = useSession(venue, symbol);
    beforeEach(async () => {
      await rig.begin();
      await rig.resolve();
    });

    async function refusedAfter(rules, terms) {
      rig.exchange.changeRules(rig.symbol, rules);
      await rig.fails(rig.send(terms), 'rejected');
      return rig.resolve();
    }

    it('is untradable after a refusal, and tradable again soon after the halt', async () => {
      assert.notEqual((await refusedAfter({ cancelOnly: true }, limit(rig))).untradable, null);
      rig.exchange.changeRules(rig.symbol, { cancelOnly: false });
      await rig.clock.advance(venue === 'binance' ? 60_000 : 10_000);
      assert.equal((await rig.resolve()).untradable, null);
    });

    it('keeps its old rules when they cannot be read again', async () => {
      rig.exchange.changeRules(rig.symbol, { cancelOnly: true });
      await rig.fails(rig.send(limit(rig)), 'rejected');
      rig.faults.silent = true;
      assert.equal((await rig.until(rig.session.resolve(rig.symbol), 3000)).symbol, rig.symbol);
      rig.faults.silent = false;
    });

    // Roxom states no step, tick or order types.
    if (venue === 'roxom') return;

    it('has its new step after a refusal', async () => {
      const step = big(rig.market.listing.step).times(10);
      const quantity = step.times(50.5).toFixed();
      const instrument = await refusedAfter({ step: step.toFixed() }, limit(rig, { quantity }));
      assert.equal(instrument.rules('limit').stepSize, step.toFixed());
    });

    it('has its new tick after a refusal', async () => {
      const price = big(rig.priceAt(-2)).round().plus('0.01').toFixed();
      assert.equal((await refusedAfter({ tick: '0.05' }, limit(rig, { price }))).tickAt(price, 'price'), '0.05');
    });

    it('has no market orders after one is refused for its type', async () => {
      const { orderTypes } = await refusedAfter({ marketOrders: false }, limit(rig, { type: 'market', price: null }));
      assert.deepEqual([orderTypes.includes('market'), orderTypes.includes('limit')], [false, true]);
    });
  });
}

describe('a share that Saxo renames', () => {
  const rig = useSession('saxo', 'MSFT:xnas');
  const NEW = 'SOFT:xnas';
  let permanentId;
  beforeEach(async () => {
    await rig.begin();
    ({ permanentId } = await rig.resolve());
  });

  it('is found by its permanent id in a new session', async () => {
    rig.front.rename(rig.symbol, NEW);
    await rig.begin();
    await rig.fails(rig.resolve(), 'config');
    assert.equal((await rig.resolve(permanentId)).symbol, NEW);
  });

  it('has the new symbol under every name once that is asked for, and streams under both', async () => {
    const bids = {};
    const streamOf = (instrument) => {
      const sink = { changed: (view) => (bids[instrument.symbol] = view.read(1).bid), stale() {} };
      return rig.session.stream({ channel: 'quote', instrument, sink });
    };
    const streams = [streamOf(await rig.resolve())];
    rig.front.rename(rig.symbol, NEW);
    for (const text of [NEW, permanentId, rig.symbol]) assert.equal((await rig.resolve(text)).symbol, NEW);
    streams.push(streamOf(await rig.resolve(NEW)));
    rig.exchange.setPrice(rig.symbol, '400');
    await rig.until(() => bids[rig.symbol] === 400 && bids[NEW] === 400);
    for (const stream of streams) stream.close();
  });

  it('ends its orders under the old symbol, and asks for the position to be read under the new', async () => {
    rig.exchange.transfer(rig.symbol, '100');
    const seen = await rig.listen();
    const { id } = rig.elsewhere({ type: 'stop', stopPrice: '400' });
    await rig.until(() => seen.order.length > 0);
    rig.front.rename(rig.symbol, NEW);
    await rig.until(() => seen.online.length > 1, 2000);
    const instrument = await rig.resolve(permanentId);
    const order = await rig.until(rig.broker.order({ instrument, id: String(id) }));
    const [position] = await rig.until(rig.broker.positions());
    assert.deepEqual(
      [instrument.symbol, position.symbol, order.symbol, order.status],
      [NEW, NEW, rig.symbol, 'cancelled'],
    );
  });
});
