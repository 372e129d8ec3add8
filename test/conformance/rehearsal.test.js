const assert = require('node:assert/strict');
const { existsSync, writeFileSync } = require('node:fs');
const { TickwireError } = require('../../dist/src');
const { part } = require('../../dist/src/venues/zenith/rehearsal');
const { forEachVenue } = require('./harness');
const { WITH_ORDERS, onEachVenue, onVenue, outcomes, stepOf } = require('./rehearsal-rig');

const DOWN = new TickwireError('offline', 'It is down.');
const SKIPPED = { roxom: ['candles', 'testCall', 'amend'] };
const ZENITH_STOP = (rig) => ({ ...rig.marketOrder(), side: 'sell', type: 'stop', stopPrice: rig.priceAt(-5) });

onEachVenue('a rehearsal', (rig, venue, inTurn) => {
  it('trades the smallest size at the venue from a paper connection, and undoes it', async () => {
    await rig.open({ trading: 'paper' });
    const paper = rig.account({ snapshot: false });
    const { mostCost, quantity, needsMaxValue } = await rig.until(rig.connection.previewRehearsal({}));
    await rig.fails(rig.rehearse({ orders: true }), 'denied', /maxValue/);
    await rig.fails(rig.rehearse({ orders: true, maxValue: mostCost * 0.98 }), 'denied', /smallest order/);
    assert.deepEqual([needsMaxValue, rig.faults.orderCallCount], [true, 0]);

    const result = await rig.rehearse({ orders: 'true', maxValue: mostCost });
    assert.deepEqual([outcomes(result, 'failed'), outcomes(result, 'skipped')], [[], SKIPPED[venue.id] ?? []]);
    rig.assertNothingLeft();
    assert.equal(Number(rig.exchange.fills[0].quantity), quantity);
    assert.ok(result.cost.amount > 0 && result.cost.amount < mostCost / 100, result.cost.amount);
    if (venue.heldExits?.includes('trailingStop')) assert.match(stepOf(result, 'trail').message, /They rest/);
    assert.ok(result.guesses.some(({ verdict }) => verdict === 'confirmed'));
    assert.ok(existsSync(result.file));
    assert.deepEqual(rig.heard('rehearsal-finished')[0].detail, result);
    assert.deepEqual(paper.payloads('fill'), []);
  });

  inTurn('sends no order unless asked, and is remembered for that account and key alone', async () => {
    await rig.open({ trading: 'off' });
    const first = rig.connection.rehearse();
    await rig.fails(rig.connection.rehearse(), 'denied', /is running/);
    const result = await rig.until(first);
    assert.deepEqual([result.ok, result.steps.length, rig.faults.orderCallCount], [true, 8, 0]);
    await rig.open();
    const passed = { latest: result, realMoney: true, passedAt: result.finishedAt, passedWithOrdersAt: null };
    assert.deepEqual(rig.connection.rehearsalOverview(), passed);
    const other = venue.multipleAccounts ? { account: '7' } : { credentials: { apiKey: 'another' } };
    await rig.open(other);
    assert.equal(rig.connection.rehearsalOverview().passedAt, null);
  });

  const isAt = (step) => rig.connection?.rehearsalOverview().latest?.running === step;
  const breakSession = (change) => rig.until(rig.connection.useSession(async (session) => change(session)));
  const PLANTED = {
    login: [/credentials|[Ll]og in/, () => rig.front.revokeLogin()],
    prices: [/./, () => (rig.faults.refuseStreams = 'No entitlement')],
    candles: [/try again/, () => breakSession((session) => (session.candles = () => Promise.reject(DOWN)))],
    balances: [/try again/, () => Object.defineProperty(rig.faults, 'failQueries', { get: () => isAt('balances') })],
    events: [/do not flow/, () => breakSession(({ broker }) => (broker.watch = (sink) => sink.offline(DOWN)))],
    limit: [/No funds.*Check/, () => (rig.faults.refuseOrders = 'No funds')],
  };
  for (const [step, [advice, plant]] of Object.entries(PLANTED)) {
    if (SKIPPED[venue.id]?.includes(step)) continue;
    inTurn(`fails at ${step}, says what to change and buys nothing`, async () => {
      await rig.open();
      await plant();
      // Missing candles hold no order back.
      const result = await rig.rehearse(step === 'candles' ? {} : WITH_ORDERS);
      assert.deepEqual([result.ok, outcomes(result, 'failed')[0]], [false, step]);
      assert.match(stepOf(result, step).message, advice);
      assert.deepEqual([rig.exchange.fills, rig.exchange.openOrders()], [[], []]);
      assert.equal(rig.connection.rehearsalOverview().passedAt, null);
    });
  }

  inTurn('fails at a wrong clock', async () => {
    await rig.simulate({ skew: 30_000 });
    await rig.open();
    const result = await rig.rehearse();
    assert.deepEqual(outcomes(result, 'failed'), ['clock']);
    assert.match(stepOf(result, 'clock').message, /3\d s behind.*NTP/);
  });

  inTurn('skips what needs a fill in a closed market', async () => {
    await rig.open();
    rig.front.setTrading(rig.symbol, false);
    const result = await rig.rehearse(WITH_ORDERS);
    assert.deepEqual([outcomes(result, 'failed'), stepOf(result, 'buy').outcome], [[], 'skipped']);
    assert.deepEqual([rig.exchange.fills, rig.exchange.openOrders()], [[], []]);
  });

  inTurn('leaves holdings, orders and brackets that were there as they are', async () => {
    await rig.open();
    await rig.act('place', rig.marketOrder({ stopLoss: '8%', takeProfit: '8%' }));
    await rig.act('place', rig.restingOrder({ price: rig.priceAt(-6) }));
    await rig.clock.advance(5000);
    const mine = () => [rig.connection.overview().brackets, rig.connection.openTrades()];
    const [before, orderIds] = [mine(), rig.exchange.openOrders().map(({ id }) => id)];
    const fills = rig.exchange.fills.length;
    const result = await rig.rehearse(WITH_ORDERS);
    assert.deepEqual([result.ok, stepOf(result, 'cancel').outcome], [true, 'passed']);
    assert.equal(stepOf(result, 'close').outcome, venue.accountKinds.includes('position') ? 'skipped' : 'passed');
    rig.assertNothingLeft(orderIds, fills);
    assert.deepEqual(mine(), before);
  });
});

// Saxo's events are polled when they pause, and so still come.
for (const venue of process.env.REHEARSALS === 'all' ? ['binance', 'roxom', 'zenith'] : ['binance']) {
  onVenue(venue, 'a rehearsal', (rig) => {
    it('fails where the event of its order never comes', async () => {
      await rig.open();
      rig.faults.dropEvents = true;
      const result = await rig.rehearse(WITH_ORDERS);
      assert.deepEqual(outcomes(result, 'failed'), ['limit']);
      assert.match(stepOf(result, 'limit').message, /no event/);
      rig.assertNothingLeft();
    });
  });
}

onVenue('binance', 'a rehearsal', (rig) => {
  it('tells a key that may not trade by the test call', async () => {
    await rig.simulate();
    await rig.open({ trading: 'off', credentials: rig.front.addKey({ canTrade: false }) });
    const result = await rig.rehearse(WITH_ORDERS);
    assert.deepEqual([outcomes(result, 'failed'), rig.faults.orderCallCount], [['testCall'], 0]);
  });

  it('tries prices with no key, which counts as no pass', async () => {
    await rig.open({ trading: 'paper', credentials: {} });
    assert.deepEqual(outcomes(await rig.rehearse(), 'passed'), ['clock', 'prices', 'candles']);
    assert.equal(rig.connection.rehearsalOverview().passedAt, null);
  });

  it('obeys the halt and the limits of a connection that is off, whose account a node watches', async () => {
    await rig.open({ trading: 'off', maxDailyValue: 8 });
    const seen = rig.account({ kinds: 'order' });
    rig.connection.command('halt');
    assert.match(stepOf(await rig.rehearse(WITH_ORDERS), 'limit').message, /halted/);
    rig.connection.command('unhalt');
    assert.match(stepOf(await rig.rehearse(WITH_ORDERS), 'buy').message, /maxDailyValue/);
    assert.equal(seen.payloads().at(-1).status, 'cancelled');
    await rig.open({ trading: 'off' });
    rig.account();
    assert.deepEqual(outcomes(await rig.rehearse(WITH_ORDERS), 'passed').length, 16);
    await rig.fails(rig.connection.place(rig.marketOrder()), 'denied', /Trading is off/);
  });

  it('needs no maxValue for play money, and refuses what it cannot read', async () => {
    await rig.open({ environment: 'simulator', volatile: true });
    await rig.fails(rig.rehearse({ order: true }), 'config', /no field "order"/);
    await rig.fails(rig.rehearse({ orders: 'maybe' }), 'config', /true or false/);
    await rig.fails(rig.rehearse({ orders: true, maxValue: -1 }), 'denied', /maxValue/);
    assert.equal(stepOf(await rig.rehearse({ symbol: 'NOSUCH' }), 'prices').outcome, 'failed');
    assert.equal(stepOf(await rig.rehearse('{"orders": true}'), 'close').outcome, 'passed');
  });
});

onVenue('zenith', 'a rehearsal', (rig) => {
  it('takes a hosted account for play money only if it and the symbol are tagged Demo', async () => {
    await rig.open();
    // The addresses stay those of the simulator.
    rig.connection.settings.environment = 'sandbox';
    const needsMaxValue = async () => (await rig.until(rig.connection.previewRehearsal())).needsMaxValue;
    assert.equal(await needsMaxValue(), false);
    const instrument = { symbol: rig.symbol };
    assert.deepEqual(
      [part.isPlayMoney('1', instrument), part.isPlayMoney('1[Demo]', { symbol: 'BHP.ASX' })],
      [false, false],
    );
  });

  it('learns that stops are ignored, and denies them after a restart', async () => {
    await rig.simulate({ switches: { conditions: 'ignored' } });
    await rig.open();
    const result = await rig.rehearse(WITH_ORDERS);
    assert.deepEqual(outcomes(result, 'failed'), ['stopOrder']);
    assert.equal(result.guesses.find(({ name }) => name === 'stopIsCondition').verdict, 'refuted');
    rig.assertNothingLeft();
    await rig.open();
    await rig.act('place', rig.marketOrder({ stopLoss: '5%' }));
    await rig.fails(rig.act('place', ZENITH_STOP(rig)), 'denied', /ignores stops/);

    await rig.shut();
    writeFileSync(rig.file(/^rehearsal-/), '{"format":1,');
    await rig.open();
    await rig.fails(rig.act('place', ZENITH_STOP(rig)), 'denied', /is damaged/);
    await rig.fails(rig.rehearse(), 'config', /is damaged/);
  });

  it('also learns it of a server that repeats the trigger and sells at once', async () => {
    await rig.open();
    rig.atOrderCall('stopOrder', () => rig.clock.after(100, () => rig.exchange.fill(rig.exchange.openOrders()[0].id)));
    assert.match(stepOf(await rig.rehearse(WITH_ORDERS), 'stopOrder').message, /plain sale/);
    await rig.fails(rig.act('place', ZENITH_STOP(rig)), 'denied', /ignores stops/);
    rig.assertNothingLeft();
  });

  it('wakes no bracket of the real account while Trading is paper', async () => {
    await rig.open();
    await rig.act('place', rig.marketOrder({ stopLoss: '5%' }));
    await rig.open({ trading: 'paper' });
    rig.exchange.setPrice(rig.symbol, rig.priceAt(-10));
    const result = await rig.rehearse({ ...WITH_ORDERS, symbol: rig.otherSymbol });
    assert.match(stepOf(result, 'limit').message, /open brackets/);
    assert.equal(rig.faults.orderCallCount, 1);
  });
});

onVenue('roxom', 'a rehearsal', (rig) => {
  it('sends no buy against a short position', async () => {
    await rig.open();
    await rig.act('place', rig.marketOrder({ side: 'sell' }));
    assert.match(stepOf(await rig.rehearse(WITH_ORDERS), 'limit').message, /is short/);
    assert.equal(rig.faults.orderCallCount, 1);
  });
});

onVenue('saxo', 'a rehearsal', (rig) => {
  it('says that prices are delayed, and buys nothing on them', async () => {
    await rig.open();
    const result = await rig.rehearse({ ...WITH_ORDERS, symbol: 'AAPL:xnas@Stock' });
    assert.match(stepOf(result, 'prices').message, /delayed by \d+ min/);
    assert.deepEqual([result.ok, stepOf(result, 'buy').outcome, rig.exchange.fills], [true, 'skipped', []]);
  });
});

forEachVenue('the action rehearse', (bench, venue) => {
  if (venue.id !== 'binance') return;
  it('answers on the node that started it, whatever its filter, and on those that name the event', async () => {
    const starter = { type: 'control', action: 'rehearse', events: ['halted'] };
    const flow = await bench.start(
      { starter, named: { type: 'control', events: ['rehearsal-finished'] } },
      { trading: 'off' },
    );
    await flow.send('starter', { payload: bench.clock.now() });
    const results = (id) => flow.payloads(id).filter(({ event }) => event === 'rehearsal-finished');
    assert.deepEqual(
      ['starter', 'named', 'control'].map((id) => results(id).length),
      [1, 1, 0],
    );
    assert.equal(results('starter')[0].detail.ok, true);
    assert.equal((await flow.fail('starter', { payload: { orders: true } })).code, 'denied');
  });
});
