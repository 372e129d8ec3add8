const assert = require('node:assert/strict');
const { useSession } = require('./sessions');

const trigger = async (rig, side = 'sell', symbol = rig.symbol) =>
  rig.until(rig.broker.exits.triggerPrice(await rig.resolve(symbol), side));

async function holdsStop(rig, quantity, stopPrice) {
  const stop = { wireId: 's', stopPrice, trail: null };
  return rig.broker.exits.holdable({ instrument: await rig.resolve(), side: 'sell', quantity, stop, target: null })
    .stop;
}

for (const [venue, symbol] of [['binance'], ['saxo', 'MSFT:xnas'], ['roxom']]) {
  describe(`the trigger price on ${venue}`, () => {
    const rig = useSession(venue, symbol);
    beforeEach(async () => {
      await rig.begin();
      rig.front.setTradeLevel?.('FullTradingAndChat');
    });

    it('follows the trades and not the book', async () => {
      const [traded, quoted] = [rig.priceAt(-1), rig.priceAt(-5)];
      rig.exchange.setPrice(rig.symbol, traded);
      rig.exchange.setQuote(rig.symbol, quoted);
      assert.equal(await trigger(rig), traded);
      rig.exchange.setPrice(rig.symbol, quoted);
      assert.equal(await trigger(rig), quoted);
    });

    it('is null while the symbol does not trade', async () => {
      rig.front.setTrading(rig.symbol, false);
      assert.equal(await trigger(rig), null);
    });

    it('is null when the venue does not answer', async () => {
      const instrument = await rig.resolve();
      rig.faults.silent = true;
      assert.equal(await rig.until(rig.broker.exits.triggerPrice(instrument, 'sell'), 120_000), null);
      rig.faults.silent = false;
    });
  });
}

describe("what Binance's exits can do", () => {
  const rig = useSession('binance');

  it('has no trigger price for a pair that was halted after it was read', async () => {
    await rig.begin();
    await rig.resolve();
    rig.front.setSymbolStatus(rig.symbol, 'HALT');
    assert.equal(await trigger(rig), null);
  });

  it('takes five stops, and none above the cap on a market order', async () => {
    await rig.begin();
    rig.exchange.changeRules(rig.symbol, { maxMarketValue: '60000' });
    assert.equal(rig.broker.exits.maxStops(await rig.resolve()), 5);
    assert.deepEqual([await holdsStop(rig, '1', '60000'), await holdsStop(rig, '1', '60001')], [true, false]);
  });
});

describe("what Saxo's exits can do", () => {
  const rig = useSession('saxo', 'MSFT:xnas');
  beforeEach(() => rig.begin());

  it('has no trigger price that is delayed, after hours or old', async () => {
    assert.equal(await trigger(rig), null);
    rig.front.setTradeLevel('FullTradingAndChat');
    assert.equal(await trigger(rig), '420');
    rig.exchange.outOfHours.add(rig.symbol);
    assert.equal(await trigger(rig), null);
    rig.exchange.outOfHours.clear();
    await rig.clock.advance(6 * 60_000);
    assert.equal(await trigger(rig), null);
  });

  it('takes the far side of an FX quote', async () => {
    rig.exchange.setSpread('EURUSD', '0.002');
    assert.deepEqual([await trigger(rig, 'sell', 'EURUSD'), await trigger(rig, 'buy', 'EURUSD')], ['1.087', '1.085']);
  });
});

describe("what Roxom's exits can do", () => {
  const rig = useSession('roxom');
  beforeEach(() => rig.begin());

  it('holds no stop above the 0.5 BTC of a market order', async () => {
    assert.equal((await rig.resolve()).rules('market').maxValue, '0.5');
    assert.deepEqual([await holdsStop(rig, '12.5', '0.04'), await holdsStop(rig, '12.51', '0.04')], [true, false]);
  });

  it('leaves no subscription behind', async () => {
    assert.equal(await trigger(rig), '0.0412');
    await rig.until(() => !rig.front.topics().includes('ticker.GOLD-BTC'));
  });

  it('reads the mark of a ticker that already streams, unless it is old', async () => {
    const marks = [];
    const sink = { publish: (_ticker, raw) => marks.push(raw.data.markPrice), stale() {} };
    const stream = rig.session.stream({ channel: 'ticker', instrument: await rig.resolve(), sink });
    await rig.until(() => marks.length > 0);
    const data = { symbol: rig.symbol, lastPrice: '0.03', markPrice: '0.04', timestamp: rig.clock.now() };
    rig.simulator.server.broadcast(JSON.stringify({ topic: 'ticker.GOLD-BTC', type: 'snapshot', data }));
    await rig.until(() => marks.includes('0.04'));
    assert.equal(await trigger(rig), '0.04');
    await rig.clock.advance(61_000);
    assert.equal(await trigger(rig), null);
    stream.close();
  });
});
