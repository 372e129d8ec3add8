const assert = require('node:assert/strict');
const { useExitRig } = require('../../exits/rig');

const DAY = 86_400_000;

describe('Zenith: what a security leaves unsaid', () => {
  const rig = useExitRig('zenith');
  const override = (fields) => rig.front.market.override(rig.symbol, fields);
  const instrument = () => rig.ask('instrument', { symbol: rig.symbol });
  const balances = async () => (await rig.ask('balances')).map(({ asset, total }) => [asset, Math.round(total)]);

  it('fires no stop in a trading state that is not listed, says so, and fires once it trades', async () => {
    await rig.start();
    await rig.enter({ stopLoss: '5%' });
    await rig.clock.advance(3000);
    override({ TradingState: 'Enquire' });
    await rig.move(-30, 20_000);
    assert.deepEqual([rig.traded('sell'), (await rig.ask('quote', { symbol: rig.symbol })).indicative], [0, true]);
    assert.ok(rig.heard('notice').some(({ message }) => /Enquire/.test(message)));
    override(null);
    await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
  });

  it('gives the present state as its hours', async () => {
    await rig.open();
    const hours = () => rig.ask('hours', { symbol: rig.symbol });
    assert.deepEqual(await hours(), { symbol: rig.symbol, open: true, opensAt: null, closesAt: null });
    for (const [TradingState, open] of [
      ['PreOpen', false],
      ['Enquire', false],
      [null, null],
    ]) {
      override({ TradingState });
      assert.equal((await hours()).open, open, TradingState);
    }
    override(null);
    for (const [feed, open] of [
      ['Closed', false],
      ['Impaired', null],
    ]) {
      rig.front.market.setFeed('ASX[Demo]', feed);
      await rig.clock.advance(10_000);
      assert.equal((await hours()).open, open, feed);
    }
  });

  describe('with no currency', () => {
    beforeEach(async () => {
      await rig.simulate();
      override({ Currency: null });
    });

    it("takes the holding's", async () => {
      rig.market.listing.currency = 'NZD';
      rig.exchange.transfer(rig.symbol, '10');
      await rig.open();
      assert.equal((await instrument()).currency, 'NZD');
    });

    for (const currency of ['AUD', undefined]) {
      it(`takes that of ${currency ? 'the account' : 'its only balance'}, also for limits`, async () => {
        rig.front.account.currency = currency;
        await rig.open({ maxOrderValue: 100 });
        await rig.fails(rig.act('place', rig.restingOrder()), 'denied', /AUD, more than maxOrderValue/);
      });
    }

    it("is paid for on paper in the account's", async () => {
      await rig.open({ trading: 'paper', paperBalances: 'AUD 10000' });
      await rig.act('place', rig.marketOrder({ quantity: 100 }));
      assert.deepEqual(await balances(), [['AUD', 5585]]);
      assert.equal((await instrument()).currency, 'AUD');
    });

    it('goes on in CASH on a paper account that has paid for it so', async () => {
      const paper = { trading: 'paper', paperBalances: 'CASH 10000' };
      override({ Currency: 'CASH' });
      await rig.open(paper);
      await rig.act('place', rig.marketOrder({ quantity: 100 }));
      override({ Currency: null });
      await rig.open(paper);
      await rig.act('place', rig.marketOrder({ quantity: 10 }));
      assert.equal((await rig.act('closePosition', { symbol: rig.symbol })).filled, 110);
      assert.deepEqual(await balances(), [['CASH', 9989]]);
    });
  });

  for (const [kind, CFI, worth] of [
    ['a share', 'ESVUFR', 43],
    ['a warrant', 'RWSNCA', 43],
    ['an option', 'OCASPS', 4300],
  ]) {
    it(`values ${kind} with a ContractSize of 100 at ${worth}`, async () => {
      await rig.open({ maxOrderValue: 1 });
      override({ CFI, ContractSize: 100 });
      const order = rig.restingOrder({ quantity: 1, price: 43 });
      await rig.fails(rig.act('place', order), 'denied', new RegExp(`worth ${worth} AUD`));
    });
  }

  for (const chartBounds of ['inclusive', 'exclusive']) {
    for (const offset of ['+11:00', '-05:00']) {
      it(`loses no day of history with ${chartBounds} bounds at ${offset}`, async () => {
        await rig.simulate({ switches: { chartBounds } });
        rig.front.market.dailyOffset = offset;
        await rig.open();
        const days = async (range) =>
          (await rig.ask('candles', { symbol: rig.symbol, interval: '1d', ...range })).map(({ time }) => time);
        const last = Date.parse(`2026-12-01T00:00:00${offset}`);
        const expected = Array.from({ length: 1005 }, (_, index) => last - (1004 - index) * DAY);
        assert.deepEqual(await days({ to: last, limit: 1005 }), expected);
        assert.deepEqual(await days({ from: expected[0], to: last, limit: 1005 }), expected);
        assert.deepEqual(await days({ to: last, limit: 1 }), [last]);
        assert.deepEqual(await days({ from: last, limit: 1 }), [last]);
      });
    }
  }
});
