const assert = require('node:assert/strict');
const { Journal } = require('../../dist/src/trading/journal/journal');
const { useCoreRig } = require('../support/core-rig');
const { VirtualClock } = require('../support/virtual-clock');
const { HOUR, MINUTE, letPass, onVenues, placeAnswer } = require('./helpers');

const worthOf = (rig, { quantity }) => quantity * rig.priceAt(0);

onVenues('a wrong clock', (rig) => {
  for (const restarts of [false, true]) {
    it(`frees no id and starts no new day when it is corrected${restarts ? ' during a restart' : ''}`, async () => {
      await rig.simulate();
      const request = rig.restingOrder({ clientOrderId: 'once' });
      const settings = { maxDailyValue: (1.5 * worthOf(rig, request)).toFixed(8) };
      rig.clock.jump(-25 * HOUR);
      await rig.open(settings);
      await rig.act('cancel', await rig.act('place', request));
      if (restarts) await rig.shut();
      rig.clock.jump(25 * HOUR);
      if (restarts) await rig.open(settings);
      assert.equal((await placeAnswer(rig, request)).duplicate, true);
      await rig.fails(rig.act('place', rig.restingOrder()), 'denied', /maxDailyValue/);
      assert.equal(rig.exchange.orders.size, 1);
    });
  }

  it('frees no id by being days ahead, and uses up no orders per minute by being an hour behind', async () => {
    await rig.open({ maxOrdersPerMinute: 1 });
    const request = rig.marketOrder({ clientOrderId: 'once' });
    await rig.act('place', request);
    await letPass(rig, 2 * MINUTE);
    rig.clock.jump(-HOUR);
    await rig.open({ maxOrdersPerMinute: 1 });
    await rig.act('place', rig.marketOrder());
    await rig.shut();
    rig.clock.jump(72 * HOUR);
    await rig.open({ maxOrdersPerMinute: 1 });
    assert.equal((await placeAnswer(rig, request)).duplicate, true);
  });

  for (const hours of [-25, 25]) {
    it(`hides no order whose reply was lost, ${hours} h off`, async () => {
      await rig.simulate();
      rig.clock.jump(hours * HOUR);
      await rig.open();
      await rig.act('check', rig.marketOrder());
      Object.assign(rig.faults, { orderCalls: ['fail-after'], dropEvents: true });
      assert.equal((await rig.act('place', rig.marketOrder())).status, 'filled');
    });
  }
});

describe('a wrong clock, on paper', () => {
  const rig = useCoreRig('binance');

  it('frees no id and starts no new day when it is corrected', async () => {
    await rig.simulate();
    rig.clock.jump(-25 * HOUR);
    await rig.open({ trading: 'paper', maxDailyValue: 2000 });
    const request = rig.marketOrder({ clientOrderId: 'once' });
    await rig.act('place', request);
    rig.clock.jump(25 * HOUR);
    await rig.clock.advance(1000);
    await rig.open({ trading: 'paper', maxDailyValue: 2000 });
    assert.equal((await placeAnswer(rig, request)).duplicate, true);
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /maxDailyValue/);
  });
});

describe('a wrong clock, at the start', () => {
  it('does not make an event from before the first answer look too old to tell', () => {
    const clock = new VirtualClock();
    const journal = new Journal({ path: null, clock });
    journal.deliveries.add({ kind: 'bracket', serial: 1, time: journal.now() });
    journal.clock.follow({ venueTime: () => clock.now() + 25 * HOUR });
    assert.equal(journal.deliveries.since(0, journal.now()).length, 1);
  });
});
