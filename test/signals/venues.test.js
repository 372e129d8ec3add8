const assert = require('node:assert/strict');
const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { forEachVenue } = require('../conformance/harness');

const SMA = [{ type: 'sma', period: 1 }];

forEachVenue('indicators and portfolio', (bench, venue) => {
  const currency = () => bench.market.listing.currency;
  const near = (actual, expected, tolerance) =>
    assert.ok(Math.abs(actual - expected) <= tolerance, `${actual} is not ${expected}`);

  async function letPricesMove(steps) {
    for (let step = 0; step < steps; step++) {
      await bench.clock.advance(28_000);
      bench.exchange.step();
    }
  }

  async function total() {
    await bench.clock.advance(3000);
    return (await bench.flow.send('portfolio', {})).payload;
  }

  it('sends closed candles with their average, and the last of them again after a restart', async () => {
    const nodes = {
      indicator: { type: 'indicator', symbols: bench.symbol.toLowerCase(), indicators: [{ type: 'sma', period: 2 }] },
    };
    const flow = await bench.connected(nodes);
    await letPricesMove(7);
    await bench.clock.advance(1000);
    const candles = flow.payloads('indicator');
    const [before, last] = candles.slice(-2);
    assert.ok(candles.every(({ closed }) => closed));
    assert.deepEqual([last.time - before.time, last.sma2], [60_000, (before.close + last.close) / 2]);
    assert.equal(flow.out('indicator')[0].snapshot, venue.builtCandles === 'all' ? undefined : true);
    assert.deepEqual(flow.errors, []);

    await flow.stop();
    const { payload, snapshot, topic } = await (await bench.start(nodes)).next('indicator');
    assert.deepEqual([snapshot, topic, payload.time, payload.sma2], [true, last.symbol, last.time, last.sma2]);
  });

  for (const trading of venue.id === 'zenith' ? ['venue', 'paper'] : []) {
    it(`counts a security that names no currency (${trading})`, async () => {
      const nodes = {
        portfolio: { type: 'portfolio', connections: ['connection'], currency: 'AUD' },
        order: { type: 'order' },
      };
      const flow = await bench.connected(nodes, { trading, paperBalances: 'AUD 10000' });
      bench.simulator.front.market.override(bench.symbol, { Currency: null });
      const start = (await flow.next('portfolio')).payload;
      await flow.send('order', { payload: bench.marketOrder({ quantity: 100 }) });
      const { value, holdings } = await total();
      assert.ok(holdings.some(({ name }) => name === bench.symbol));
      near(value, start.value - 5, 1);
    });
  }

  for (const trading of ['venue', 'paper']) {
    it(`counts a purchase once, and then its gain (${trading})`, async () => {
      const nodes = {
        portfolio: { type: 'portfolio', connections: ['connection'], currency: currency() },
        order: { type: 'order' },
      };
      const flow = await bench.connected(nodes, { trading, paperBalances: `${currency()} 1000k` });
      const start = (await flow.next('portfolio')).payload;
      assert.deepEqual([start.stale, start.dayChange], [false, 0]);
      const worth = bench.quantity() * bench.market.bid[0];
      await flow.send('order', { payload: bench.marketOrder() });
      const bought = await total();
      near(bought.value, start.value, worth * 0.01);
      const held = bought.holdings.find(({ name }) => name === (bench.market.listing.base ?? bench.symbol));

      bench.exchange.setPrice(bench.symbol, bench.priceAt(10));
      const risen = await total();
      const gain = held.quantity * held.price * 0.1;
      near(risen.value - bought.value, gain, gain * 0.05);
      near(risen.dayChange, risen.value - start.value, worth * 0.002);
    });
  }

  if (!venue.accountKinds.includes('position')) {
    it('gives coins the cost of the trade that is left after a sale', async () => {
      const nodes = {
        portfolio: { type: 'portfolio', connections: ['connection'], currency: currency() },
        order: { type: 'order' },
      };
      const flow = await bench.connected(nodes, { trading: 'paper', paperFee: 0 });
      await flow.send('order', { payload: bench.marketOrder() });
      bench.exchange.setPrice(bench.symbol, bench.priceAt(10));
      await total();
      const { filled, averagePrice } = (await flow.send('order', { payload: bench.marketOrder() })).payload;
      await flow.send('order', { payload: bench.marketOrder({ side: 'sell' }) });
      const { cost } = (await total()).holdings.find(({ name }) => name === bench.market.listing.base);
      near(cost, filled * averagePrice, 1e-6);
    });
  }

  it('gives no total of a trade that is half booked', async () => {
    const nodes = {
      portfolio: { type: 'portfolio', connections: ['connection'], currency: currency(), throttle: 0 },
      order: { type: 'order' },
    };
    const flow = await bench.connected(nodes);
    const start = await total();
    bench.simulator.faults.reorderEvents = true;
    await flow.send('order', { payload: bench.marketOrder() });
    const { value } = (await flow.send('portfolio', {})).payload;
    near(value, start.value, bench.quantity() * bench.market.bid[0] * 0.01);
  });

  it('shows a refused login in red', async () => {
    const indicator = { type: 'indicator', symbols: bench.symbol, indicators: SMA };
    const portfolio = { type: 'portfolio', connections: ['connection'], currency: currency() };
    const flow = await bench.connected({ indicator, portfolio });
    await letPricesMove(3);
    bench.simulator.front.revokeLogin();
    bench.simulator.server.dropSockets();
    await letPricesMove(3);
    for (const { fill, text } of [flow.status('indicator'), flow.status('portfolio')]) {
      assert.match(`${fill} ${text}`, /^red .*auth/);
    }
  });

  it('takes a deposit for no gain, and is stale through an outage and a restart in it', async () => {
    const nodes = { portfolio: { type: 'portfolio', connections: ['connection'], currency: currency(), throttle: 0 } };
    await bench.connected(nodes);
    const start = await total();
    bench.exchange.deposit(currency(), '5');
    const richer = await total();
    near(richer.value, start.value + 5, 1e-4);
    assert.equal(richer.dayChange, 0);
    assert.equal(bench.flow.out('portfolio').length, 2, 'it only answers');

    bench.simulator.faults.refuseWith = 503;
    bench.simulator.server.dropSockets();
    assert.deepEqual({ ...(await total()), time: 0 }, { ...richer, stale: true, time: 0 });
    await bench.flow.stop();
    await bench.start(nodes);
    assert.deepEqual({ ...(await total()), time: 0 }, { ...richer, stale: true, time: 0 });
  });

  if (!venue.publicMarketData) return;

  it('names a stale symbol while another has prices', async () => {
    const symbols = `${bench.symbol}, ${bench.otherSymbol}`;
    const flow = await bench.connected({ indicator: { type: 'indicator', symbols, indicators: SMA } });
    await letPricesMove(3);
    bench.simulator.front.setTrading(bench.symbol, false);
    await letPricesMove(6);
    assert.equal(flow.status('indicator').fill, 'yellow');
    assert.match(flow.status('indicator').text, new RegExp(`stale: ${bench.symbol}`));
    bench.simulator.front.setTrading(bench.symbol, true);
    await letPricesMove(4);
    assert.equal(flow.status('indicator').fill, 'green');
  });

  it('does not fall while the pair that leads to its currency is halted, also after a restart', async () => {
    const nodes = { portfolio: { type: 'portfolio', connections: ['connection'], currency: 'EUR' } };
    const settings = { trading: 'paper', paperBalances: 'USDT 1000' };
    await bench.connected(nodes, settings);
    const before = await total();
    bench.simulator.front.setTrading('EURUSDT', false);
    assert.equal((await total()).value, before.value);
    await bench.flow.stop();
    await bench.connected(nodes, settings);
    const { value, unpriced } = await total();
    assert.deepEqual([value, unpriced], [before.value, ['USDT']]);
  });

  it("keeps the day's start and the peak through a restart, and leaves a damaged file alone", async () => {
    const nodes = { portfolio: { type: 'portfolio', connections: ['connection'], currency: 'eur' } };
    const settings = { trading: 'paper', paperBalances: `${bench.market.listing.base} 1` };
    await bench.connected(nodes, settings);
    await total();
    bench.exchange.setPrice(bench.symbol, bench.priceAt(100));
    await total();
    await bench.flow.stop();
    bench.exchange.setPrice(bench.symbol, bench.priceAt(-25));
    await bench.connected(nodes, settings);
    const { dayChangePercent, drawdownPercent } = await total();
    near(dayChangePercent, 50, 0.1);
    near(drawdownPercent, 25, 0.1);

    await bench.flow.stop();
    const file = join(bench.flow.userDir, 'tickwire', 'portfolio-portfolio.json');
    const damaged = readFileSync(file, 'utf8').replace('"holdings"', '"other"');
    writeFileSync(file, damaged);
    await bench.connected(nodes, settings);
    assert.equal((await total()).drawdownPercent, 0);
    await bench.flow.stop();
    assert.equal(readFileSync(file, 'utf8'), damaged);
  });
});
