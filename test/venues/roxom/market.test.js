const assert = require('node:assert/strict');
const { readIncrements } = require('../../../dist/src/venues/roxom/instruments');
const { GOLD, useRig } = require('./rig');

const frame = (channel, data, type = 'snapshot') => ({
  topic: `${channel}.${GOLD}`,
  type,
  createdTime: 1790000000999999999n,
  data: { symbol: GOLD, ...data },
});

describe('Roxom: quotes, tickers and trades', () => {
  const rig = useRig();
  async function after(channel, ...frames) {
    const seen = await rig.stream(channel);
    await rig.clock.advance(0);
    for (const list of [seen.payloads, seen.raws]) list.length = 0;
    await rig.send(...frames);
    return seen;
  }

  it('marks the prices of a contract that is halted later, and says so', async () => {
    await rig.start();
    const [quotes, tickers] = await Promise.all([rig.stream('quote'), rig.stream('ticker')]);
    const marksAfter = async (open) => {
      rig.front.setTrading('GOLD-BTC', open);
      await rig.clock.advance(61_000);
      rig.exchange.step();
      await rig.clock.advance(0);
      const { quote, stale } = await rig.until(rig.session.quote(await rig.session.resolve('GOLD-BTC')));
      return [quotes.payloads.at(-1).indicative, tickers.payloads.at(-1).indicative, quote.indicative, stale];
    };
    assert.deepEqual(await marksAfter(false), [true, true, true, 'Roxom lists GOLD-BTC as halted.']);
    assert.match(rig.notices.at(-1).message, /GOLD-BTC as halted/);
    assert.deepEqual(await marksAfter(true), [undefined, undefined, undefined, null]);
  });

  it('cuts a stamp to its millisecond without rounding, and keeps its digits in raw', async () => {
    await rig.start();
    const data = { bid: ['0.04000000', '3.10'], ask: ['0.04020000', '1'], timestamp: 1790000000123999999n };
    const { payloads, raws } = await after('quote', frame('level1', data));
    const sides = { bid: 0.04, ask: 0.0402, bidSize: 3.1, askSize: 1 };
    assert.deepEqual(payloads, [{ symbol: GOLD, price: 0.0401, ...sides, time: 1790000000123 }]);
    assert.equal(raws[0].data.timestamp, '1790000000123999999');
  });

  it('takes each form of an empty side', async () => {
    await rig.start();
    const forms = [null, undefined, [], ['0', '0'], [null, null], ['', '']];
    const { payloads } = await after('quote', ...forms.map((bid) => frame('level1', { bid, ask: ['0.05', '1'] })));
    assert.deepEqual(
      payloads.map(({ bid, price, ask }) => [bid, price, ask]),
      forms.map(() => [null, null, 0.05]),
    );
  });

  it('calls a quote stale, and fetches it, when a price is unreadable', async () => {
    await rig.start();
    const seen = await after(
      'quote',
      ...['NaN', '-1', 1e308, {}].map((price) => frame('level1', { bid: [price, '1'] })),
    );
    assert.deepEqual([seen.payloads, seen.stale.length], [[], 4]);
    assert.equal((await rig.until(() => seen.payloads[0])).bid, 0.0412);
  });

  it('routes by topic, not by the symbol inside', async () => {
    await rig.start();
    const { payloads } = await after('quote', frame('level1', { symbol: 'OIL-BTC', bid: ['0.05', '1'] }));
    assert.deepEqual([payloads[0].symbol, payloads[0].bid], [GOLD, 0.05]);
  });

  it('gives each trade frame at its vwap, equal ones too', async () => {
    await rig.start();
    const trade = frame('trade', { takerSide: 'sell', minPx: '0.04', maxPx: '0.06', volume: '2.90', vwap: '0.05' });
    const expected = { symbol: GOLD, price: 0.05, size: 2.9, side: 'sell', id: null, time: 1790000000999 };
    assert.deepEqual((await after('trade', trade, trade)).payloads, [expected, expected]);
  });

  it('merges ticker deltas of either spelling, and reads sats as sats', async () => {
    await rig.start();
    const { payloads, raws } = await after(
      'ticker',
      frame('ticker', { lastPrice: '4125000', bestBidQty: '1', unit: 'sats' }),
      frame('ticker', { best_bid_qty: '7' }, 'delta'),
      frame('ticker', { lastPrice: null, unit: 'BTC' }),
    );
    assert.deepEqual(
      payloads.map(({ price }) => price),
      [0.04125, 0.04125, null],
    );
    assert.deepEqual(
      raws.map(({ data }) => data.bestBidQty),
      ['1', '7', undefined],
    );
  });

  it('shares level1 between a quote and a book, and unsubscribes after the last', async () => {
    await rig.start();
    const [book, quotes] = [await rig.stream('book'), await rig.stream('quote')];
    await rig.until(() => book.payloads[0] && quotes.payloads[0]);
    book.close();
    await rig.clock.advance(0);
    assert.deepEqual(rig.front.topics(), ['account', `level1.${GOLD}`]);
    quotes.close();
    await rig.clock.advance(0);
    assert.deepEqual(rig.front.topics(), ['account']);
  });

  it('answers a quote from the stream when REST refuses', async () => {
    await rig.start();
    const { instrument } = await rig.terms();
    rig.answer = () => [503];
    assert.equal((await rig.failure(rig.session.quote(instrument))).code, 'offline');
    await after('quote', frame('level1', { bid: ['0.05', '1'] }));
    assert.equal((await rig.until(rig.session.quote(instrument))).quote.bid, 0.05);
  });
});

describe('Roxom: symbols', () => {
  const rig = useRig();

  it('finds symbols as typed with one call, and names near matches', async () => {
    await rig.start();
    const found = await rig.until(Promise.all(['gold/btc', 'US500BTC'].map((text) => rig.session.resolve(text))));
    assert.deepEqual(
      found.map(({ symbol }) => symbol),
      [GOLD, 'US500-BTC'],
    );
    assert.match((await rig.failure(rig.session.resolve('GOLT-BTC'))).message, /Did you mean GOLD-BTC/);
    assert.equal(rig.calls.length, 1);
  });

  for (const status of [404, 503]) {
    it(`leaves symbols to Roxom when the list gives ${status}`, async () => {
      await rig.start();
      rig.answer = ({ target }) => target.includes('/instruments') && [status];
      const [good, bad] = [await rig.stream('quote', 'oil/btc'), await rig.stream('quote', 'NOPE-BTC')];
      assert.equal((await rig.until(() => good.payloads[0])).symbol, 'OIL-BTC');
      assert.match((await rig.until(() => bad.ended[0])).message, /NOPE-BTC.*no such symbol/);
      assert.match((await rig.failure(rig.session.resolve('gold'))).message, /Did you mean GOLD-BTC/);
      assert.match(rig.notices[0].message, /list of instruments cannot be read/);
    });
  }

  it('keeps an old list while no new one can be had', async () => {
    await rig.start();
    await rig.terms();
    await rig.clock.advance(3_700_000);
    rig.answer = () => [503];
    assert.deepEqual(await rig.until(rig.session.search('oil')), [{ symbol: 'OIL-BTC', name: null }]);
  });

  it("takes ticks from the connection alone, never from Roxom's list", async () => {
    await rig.simulate({ shapes: 'older' });
    rig.open({ options: { increments: 'oil/btc 0,00000001 1; US100-BTC 0.5 2' } });
    const rules = async (symbol) => {
      const { instrument } = await rig.terms({ symbol });
      return [instrument.tickAt('1', 'price'), instrument.rules('limit')];
    };
    assert.deepEqual(await rules('OIL-BTC'), ['0.00000001', { stepSize: '1', maxValue: '2.5' }]);
    assert.deepEqual(await rules(GOLD), [null, { stepSize: null, maxValue: '2.5' }]);
  });

  it('refuses increments that it cannot read', () => {
    for (const text of [GOLD, `${GOLD} 1`, `${GOLD} 0 1`, `${GOLD} 1 -1`, `${GOLD} 1 1 1`, `${GOLD} x 1`]) {
      assert.throws(() => readIncrements(text), { code: 'config', message: /increments/ }, text);
    }
    assert.equal(readIncrements('None').size, 0);
  });
});
