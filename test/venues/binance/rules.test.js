const assert = require('node:assert/strict');
const { Connection } = require('../../../dist/src');
const { Budget } = require('../../../dist/src/venues/binance/budget');
const { useExitRig } = require('../../exits/rig');

describe("Binance's newer rules", () => {
  const rig = useExitRig('binance');
  const { symbol } = rig;
  const limitPrices = () => rig.front.setPriceRange(symbol, { reference: rig.market.last, down: '0.9', up: '1.1' });

  for (const exits of [{ stopLoss: '5%' }, { stopLoss: '5%', takeProfit: '8%' }]) {
    it(`raises the alarm when the price range expires ${Object.keys(exits)}, and sells once it can`, async () => {
      await rig.start();
      await rig.enter(exits);
      await rig.bracket({ heldBy: 'venue' });
      limitPrices();
      await rig.move(-20);
      const { reason } = await rig.bracket({ status: 'unprotected' });
      assert.match(reason, /has not filled/);
      const stop = [...rig.exchange.orders.values()].find(({ type }) => type === 'stop');
      assert.match((await rig.ask('order', { id: String(stop.id), symbol })).reason, /PRICE_RANGE_EXCEEDED/);
      assert.deepEqual([rig.traded('sell'), rig.heard('unprotected').length > 0], [0, true]);
      limitPrices();
      await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
      assert.ok(rig.traded('sell') > 0.99 * rig.traded('buy') && rig.traded('sell') <= rig.traded('buy'));
    });
  }

  it('puts back a stop that expired while it was off, if the price is back too', async () => {
    await rig.start();
    await rig.enter({ stopLoss: '5%' });
    await rig.bracket({ heldBy: 'venue' });
    await rig.shut();
    limitPrices();
    await rig.move(-20);
    await rig.move(25);
    await rig.start();
    await rig.until(() => rig.stops().length === 1);
    await rig.bracket({ status: 'active', heldBy: 'venue' });
  });

  it('passes the methods on the price range and block trades as native', async () => {
    await rig.open();
    limitPrices();
    const ask = (method, more) => rig.ask('native', { method, params: { symbol, ...more } });
    assert.equal((await ask('executionRules')).symbolRules[0].rules[0].ruleType, 'PRICE_RANGE');
    assert.equal(Number((await ask('referencePrice')).referencePrice), Number(rig.market.last));
    assert.equal((await ask('referencePrice.calculation')).calculationType, 'EXTERNAL');
    assert.deepEqual(await ask('blockTrades.historical', { fromId: 1 }), []);
  });

  it('is closed while a pair takes only cancels, and takes those', async () => {
    await rig.open();
    const { id } = await rig.act('place', rig.restingOrder());
    assert.deepEqual(await rig.ask('hours', { symbol }), { symbol, open: true, opensAt: null, closesAt: null });
    rig.front.setSymbolStatus(symbol, 'CANCEL_ONLY');
    assert.equal((await rig.ask('hours', { symbol })).open, false);
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /CANCEL_ONLY/);
    assert.equal((await rig.act('cancel', { id })).status, 'cancelled');
  });

  it('makes at most 300 connections in five minutes, and keeps the last for orders', async () => {
    await rig.open();
    const { apiUrl } = rig.front.addresses;
    // Stands for the earlier connections of this process, at both ends.
    rig.front.useConnections(296);
    for (let count = 0; count < 296; count++) Budget.of(apiUrl, rig.clock).dial('order');
    const seen = rig.watch();
    const settings = (id) => rig.settings({ id, clock: rig.clock, stateDir: rig.stateDir, trading: 'off' });
    const others = ['a', 'b', 'c', 'd', 'e'].map((id) => new Connection(settings(id)));
    try {
      for (const other of others) other.open();
      await rig.clock.advance(5000);
      const waiting = others.filter(({ state }) => state.name !== 'connected');
      assert.deepEqual(waiting.length, 2);
      assert.match(waiting[0].state.error.message, /300 connections in five minutes/);
      assert.deepEqual(rig.front.subscriptions(), []);
      await rig.until(() => others.every(({ state }) => state.name === 'connected'), 400_000);
      await rig.assertStreams(seen);
    } finally {
      await rig.until(Promise.all(others.map((other) => other.close())));
    }
  });
});
