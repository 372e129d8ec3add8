const assert = require('node:assert/strict');
const { hoursAt, lastCloseIn, readSchedule } = require('../../../dist/src/venues/saxo/schedule');
const { Schedules } = require('../../../dist/src/venues/saxo/schedules');
const { useExitRig } = require('../../exits/rig');
const { useCoreRig } = require('../../support/core-rig');
const { VirtualClock } = require('../../support/virtual-clock');

const SHARE = 'MSFT:xnas';
const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const REGULAR = 'AutomatedTrading';

/** The virtual clock starts at noon, so the day's candle is stamped at hour -12. */
const at = (hours) => new VirtualClock().now() + Math.round(hours * HOUR);

/** Takes an hour, a state, the next hour, and so on. A null state is a gap. */
const sessionsOf = (list) =>
  list.flatMap((state, index) =>
    typeof state === 'string' ? [[at(list[index - 1]), at(list[index + 1]), state]] : [],
  );

function replyOf(list) {
  const stamp = (time) => new Date(time).toISOString();
  const rows = sessionsOf(list).map(([start, end, State]) => ({ StartTime: stamp(start), EndTime: stamp(end), State }));
  return { Sessions: rows.reverse() };
}

describe("Saxo's schedule", () => {
  for (const [title, list, [open, ...times]] of [
    ['a session', [-1, REGULAR, 5, 'PostMarket', 9, 'Closed', 23, REGULAR, 29], [true, 23, 5]],
    ['the pre-market', [-1, 'PreMarket', 1, 'OpeningAuction', 2, REGULAR, 8], [false, 2, 8]],
    ['a holiday', [-20, 'Closed', 70, REGULAR, 76], [false, 70, 76]],
    ['a holiday that outlasts the schedule', [-20, 'Closed', 100], [false, null, null]],
    ['adjoining sessions', [-1, REGULAR, 1, REGULAR, 3, 'Closed', 20], [true, null, 3]],
    ['a gap', [-9, REGULAR, 0, null, 0.1, REGULAR, 24], [false, 0.1, 24]],
    ['a state of the future', [-1, 'Siesta', 1, REGULAR, 2], [false, 1, 2]],
  ]) {
    it(`tells the hours of ${title}`, () => {
      const [opensAt, closesAt] = times.map((time) => time && at(time));
      assert.deepEqual(hoursAt(readSchedule(replyOf(list)), at(0)), { open, opensAt, closesAt });
    });
  }

  const DAY = { start: at(-12), end: at(12) };
  const WEEK = { start: at(-84), end: at(84) };
  for (const [title, candle, list, end] of [
    ['a day with a lunch break', DAY, [-4, REGULAR, -1, 'Break', 1, REGULAR, 3, 'Closed', 40], 3],
    ['a day with a gap in FX', DAY, [-24, REGULAR, -0.02, null, 0.06, REGULAR, 24], null],
    ['a day in Sydney', DAY, [-13, REGULAR, -7, 'Closed', 11, REGULAR, 17], -7],
    ['a week', WEEK, [-9, REGULAR, -1, 'Closed', 20, REGULAR, 26, 'Closed', 90], 26],
    ['a week that outlasts the schedule', WEEK, [-9, REGULAR, -1, 'Closed', 75], null],
    ['a week whose sessions are no longer listed', WEEK, [-30, 'Closed', 98], -30],
  ]) {
    it(`tells the end of ${title}`, () =>
      assert.equal(lastCloseIn(readSchedule(replyOf(list)), candle), end && at(end)));
  }

  it('is fetched again after a day, and the old one serves while that fails', async () => {
    const clock = new VirtualClock();
    let opening;
    const get = async (path) => {
      if (!path.includes('tradingschedule') || !opening) throw new Error('down');
      return replyOf([0, 'Closed', opening, REGULAR, 76]);
    };
    const schedules = new Schedules({ get, time: { nowOrOurs: () => clock.now() } }, clock);
    const seen = [];
    for (const [wait, stated] of [
      [0, 70],
      [23 * HOUR, 71],
      [HOUR, 71],
      [24 * HOUR, null],
      [MINUTE, 72],
    ]) {
      opening = stated;
      await clock.advance(wait);
      seen.push((await schedules.hours({ uic: 1, assetType: 'Stock' })).opensAt);
    }
    assert.deepEqual(seen, [70, 70, 71, 71, 72].map(at));
  });
});

describe("Saxo's hours", () => {
  const rig = useCoreRig('saxo');
  const plan = (list, symbol = SHARE) => rig.front.schedule.set(symbol, sessionsOf(list));
  const hours = async (symbol = SHARE) => {
    const { open, opensAt, closesAt } = await rig.ask('hours', { symbol });
    return [open, opensAt, closesAt];
  };
  const fetches = () => rig.front.gateway.calls.filter((call) => call.includes('tradingschedule')).length;

  it('keeps the schedule', async () => {
    await rig.open();
    plan([-1, 'Closed', 60, REGULAR, 66]);
    await Promise.all([hours(), hours()]);
    plan([-1, 'Closed', 61, REGULAR, 66]);
    assert.deepEqual([await hours(), fetches()], [[false, at(60), at(66)], 1]);
  });

  it("goes by Saxo's clock", async () => {
    await rig.simulate({ skew: 2 * HOUR });
    await rig.open();
    plan([-1, REGULAR, 1, 'Closed', 23, REGULAR, 25]);
    assert.deepEqual(await hours(), [false, at(23), at(25)]);
  });

  it('sees a halt that the schedule did not foresee', async () => {
    await rig.open();
    plan([-1, REGULAR, 5], 'EURUSD');
    assert.deepEqual([(await hours('EURUSD'))[0], (await hours())[0]], [true, true]);
    for (const symbol of ['EURUSD', SHARE]) rig.front.setTrading(symbol, false);
    assert.deepEqual([(await hours('EURUSD'))[0], (await hours())[0]], [false, false]);
  });

  it('tells only the present where there is no schedule', async () => {
    await rig.open();
    rig.front.schedule.refuseWith = 404;
    assert.deepEqual(await hours('EURUSD'), [true, null, null]);
  });

  for (const trading of ['venue', 'paper']) {
    it(`denies a market entry out of hours under onlyWhenOpen, on ${trading}`, async () => {
      await rig.open({ trading, onlyWhenOpen: true, paperBalances: 'USD 10000000' });
      await rig.act('place', rig.marketOrder());
      plan([-1, 'PreMarket', 2, REGULAR, 8], rig.symbol);
      for (const action of ['place', 'check']) {
        const error = await rig.fails(rig.act(action, rig.marketOrder()), 'denied', /opens at 2026-12-20 14:00 UTC/);
        assert.deepEqual([error.cause.limit, error.cause.opensAt], ['onlyWhenOpen', at(2)]);
      }
      assert.equal((await rig.act('place', rig.restingOrder())).type, 'limit');
    });
  }

  it('holds a market order to onlyWhenOpen where the instrument takes only limits', async () => {
    await rig.open({ onlyWhenOpen: true });
    rig.exchange.changeRules(rig.symbol, { marketOrders: false });
    plan([-1, 'Closed', 100], rig.symbol);
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /closed, and its next opening is not known/);
  });

  it('lets a close and a reduceOnly order pass onlyWhenOpen', async () => {
    await rig.open({ onlyWhenOpen: true });
    await rig.act('place', rig.marketOrder({ quantity: 2000 }));
    plan([-1, 'PostMarket', 2], rig.symbol);
    await rig.act('place', rig.marketOrder({ side: 'sell', quantity: 1000, reduceOnly: true }));
    await rig.act('closePosition', { symbol: rig.symbol });
    assert.equal(rig.exchange.openOrders().length, 2);
  });

  it('lets the sale of a share of the holding, or of a trade, pass onlyWhenOpen', async () => {
    await rig.open({ onlyWhenOpen: true });
    await rig.act('place', rig.marketOrder({ quantity: 4000, clientOrderId: 'a' }));
    plan([-1, 'PostMarket', 2], rig.symbol);
    const sell = (more) => rig.act('place', rig.marketOrder({ side: 'sell', ...more }));
    await rig.fails(sell({ quantity: 5000 }), 'denied', /is closed.*reduceOnly/);
    await sell({ quantity: '25%', id: 'a' });
    await sell({ quantity: 'all' });
    assert.deepEqual(
      rig.exchange.openOrders().map(({ quantity }) => quantity),
      ['1000', '3000'],
    );
  });

  it('sends a market order out of hours where the setting is absent, and none where it is unreadable', async () => {
    await rig.open();
    plan([-1, 'PostMarket', 2], rig.symbol);
    await rig.act('place', rig.marketOrder());
    await rig.open({ onlyWhenOpen: 'sometimes' });
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /onlyWhenOpen/);
    assert.deepEqual([rig.faults.orderCallCount, fetches()], [1, 0]);
  });

  describe('and candles', () => {
    const watch = async (interval, symbols = 'EURUSD') => {
      const seen = rig.watch({ symbols, channel: 'candle', interval });
      await rig.until(() => seen.messages.length);
      return () => seen.payloads().filter(({ closed }) => closed);
    };
    const isLastClosed = async (interval, symbol = 'EURUSD') =>
      (await rig.ask('candles', { symbol, interval, limit: 2 })).at(-1).closed;

    it('closes a half day after its closing auction, and once', async () => {
      await rig.open();
      plan([-3, REGULAR, 0.02, 'CallAuctionTrading', 0.04, 'PostMarket', 4, 'Closed', 40], 'EURUSD');
      const closed = await watch('1d');
      assert.equal(await isLastClosed('1d'), false);
      await rig.until(() => closed().length, 5 * MINUTE);
      const late = rig.clock.now() - at(0.04);
      assert.ok(late >= 0 && late <= 5000, `${late} ms late`);
      rig.exchange.setPrice('EURUSD', '1.2');
      rig.front.control('_resetsubscriptions');
      await rig.clock.advance(10_000);
      assert.deepEqual(
        closed().map(({ time, indicative }) => [time, indicative]),
        [[at(-12), undefined]],
      );
      assert.deepEqual([await isLastClosed('1d'), rig.heard('resynced').length], [true, 1]);
    });

    it('marks a day that a redeployed node has had already', async () => {
      await rig.open();
      plan([-3, REGULAR, 0.002, 'Closed', 40], 'EURUSD');
      const first = await watch('1d');
      await rig.until(() => first().length);
      const second = await watch('1d');
      assert.deepEqual(
        [first, second].map((closed) => closed().map(({ indicative }) => indicative)),
        [[undefined], [true]],
      );
    });

    it('marks a day that ended before anyone listened', async () => {
      await rig.open();
      plan([-9, REGULAR, -1, 'Closed', 40], 'EURUSD');
      const seen = rig.watch({ channel: 'candle', interval: '1d' });
      await rig.clock.advance(10_000);
      assert.deepEqual(
        seen.payloads().map(({ closed, indicative }) => [closed, indicative]),
        [[true, true]],
      );
    });

    it('waits for the delay of the feed', async () => {
      await rig.open();
      plan([-9, REGULAR, -0.24, 'PostMarket', 4, 'Closed', 40]);
      assert.equal(await isLastClosed('1d', SHARE), false);
      await rig.clock.advance(MINUTE);
      assert.equal(await isLastClosed('1d', SHARE), true);
    });

    it('closes a week with its last session', async () => {
      await rig.open();
      // The simulator's week ends at hour 84.
      plan([-9, REGULAR, -1, 'Closed', 98], 'EURUSD');
      assert.deepEqual([await isLastClosed('1w'), await isLastClosed('1M')], [true, false]);
    });
  });
});

describe('a stop on paper at Saxo', () => {
  const rig = useExitRig('saxo', SHARE);

  it('waits for regular hours', async () => {
    await rig.simulate();
    rig.front.setTradeLevel('FullTradingAndChat');
    await rig.start({ trading: 'paper', paperBalances: 'USD 10000000', onlyWhenOpen: true });
    await rig.enter({ stopLoss: '5%' });
    for (const state of ['PreMarket', 'PostMarket', 'TradingAtLast', 'ClosingAuction']) {
      rig.front.market.marketState = state;
      await rig.move(-6);
      assert.equal((await rig.ask('brackets'))[0].status, 'active', state);
    }
    rig.front.market.marketState = 'Open';
    await rig.move(-1);
    await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
  });
});
