const assert = require('node:assert/strict');
const fc = require('fast-check');
const { big } = require('../../dist/src/model/decimal');
const { Exchange, averagePrice } = require('../../dist/src/simulator/exchange/exchange');
const { VirtualClock } = require('../support/virtual-clock');

const COIN = {
  symbol: 'COIN',
  name: 'Coin',
  base: 'C',
  currency: 'USD',
  price: '100',
  tick: '1',
  step: '0.1',
  lot: '5',
};
const SHARE = { ...COIN, symbol: 'SHARE', base: null };
const MINUTE = 60_000;

function open({ seed = 1, USD = '100000' } = {}) {
  const clock = new VirtualClock();
  const exchange = new Exchange({ listings: [COIN, SHARE], balances: { USD, C: '50' }, seed, clock, bookLevels: 5 });
  const changes = [];
  exchange.on('order', ({ change }) => changes.push(change));
  const place = (terms) =>
    exchange.place({ symbol: 'COIN', side: 'buy', type: 'limit', quantity: '1', timeInForce: 'gtc', ...terms });
  const funds = (asset) => exchange.wallet.funds(asset);
  return { clock, exchange, market: exchange.market('COIN'), changes, place, funds };
}

describe('the simulated exchange', () => {
  describe('markets', () => {
    it('repeat for a seed and differ between seeds', () => {
      const walk = (seed) => {
        const { exchange, market } = open({ seed });
        return Array.from({ length: 20 }, () => (exchange.step(), market.bid.join()));
      };
      assert.deepEqual(walk(1), walk(1));
      assert.notDeepEqual(walk(1), walk(2));
    });

    it('announce changes that rebuild the book, with no gap in the update ids', () => {
      const { exchange, market } = open();
      const copy = { bids: new Map(market.depth('bids')), asks: new Map(market.depth('asks')), id: market.updateId };
      exchange.on('book', (change) => {
        assert.equal(change.firstUpdateId, copy.id + 1);
        copy.id = change.lastUpdateId;
        for (const side of ['bids', 'asks'])
          for (const [price, size] of change[side]) copy[side][size === '0' ? 'delete' : 'set'](price, size);
      });
      for (const price of ['100', '1', '5000']) {
        exchange.setPrice('COIN', price);
        for (let steps = 0; steps < 50; steps++) exchange.step();
        for (const side of ['bids', 'asks']) assert.deepEqual(copy[side], new Map(market.depth(side)));
        assert.ok(Number(market.bid[0]) > 0 && Number(market.bid[0]) < Number(market.ask[0]));
      }
    });

    it('keep bars of their trades, flat where nothing traded', async () => {
      const { clock, exchange, market } = open();
      const start = market.history.bar(MINUTE).start;
      for (const price of ['110', '90', '95']) exchange.setPrice('COIN', price);
      await clock.advance(2 * MINUTE);
      const [traded, quiet] = market.history.bars(MINUTE, { from: start, count: 9 });
      assert.deepEqual([traded.open, traded.high, traded.low, traded.close], ['100', '110', '90', '95']);
      assert.deepEqual(quiet, { start: start + MINUTE, open: '95', high: '95', low: '95', close: '95', volume: '0' });
    });

    it('make up the same past each time', () => {
      const { market } = open();
      const bars = market.history.bars(MINUTE, { count: 50 });
      assert.equal(bars.length, 50);
      assert.deepEqual(market.history.bars(MINUTE, { count: 50 }), bars);
      for (const { low, open, close, high } of bars)
        assert.ok([open, close].every((price) => +low <= price && price <= +high));
    });
  });

  describe('the made-up past', () => {
    const DAY = 1440 * MINUTE;
    const yearAgo = (clock) => Math.floor(clock.now() / DAY - 365) * DAY;

    it('is the same whatever the paging, and whenever the exchange opened', async () => {
      const { clock, market } = open();
      const from = yearAgo(clock);
      const whole = market.history.bars(MINUTE, { from, count: 300 });
      await clock.advance(3 * DAY);
      const later = (seed) =>
        new Exchange({ listings: [COIN], balances: {}, seed, clock, bookLevels: 5 }).market('COIN').history;
      const history = later(1);
      const pages = [299, 199, 99].map((last) => history.bars(MINUTE, { to: from + last * MINUTE, count: 100 }));
      assert.deepEqual(pages.reverse().flat(), whole);
      assert.notDeepEqual(later(2).bars(MINUTE, { from, count: 300 }), whole);
    });

    it('has no gaps, and its minutes add up to its days', () => {
      const { clock, market } = open();
      const [day] = market.history.bars(DAY, { from: yearAgo(clock), count: 1 });
      const minutes = market.history.bars(MINUTE, { from: day.start, count: 1440 });
      const all = (field) => minutes.map((bar) => Number(bar[field]));
      assert.deepEqual(all('open').slice(1), all('close').slice(0, -1));
      assert.deepEqual(
        [all('open')[0], Math.max(...all('high')), Math.min(...all('low')), all('close').at(-1)],
        [day.open, day.high, day.low, day.close].map(Number),
      );
      assert.equal(
        all('volume').reduce((sum, volume) => sum + volume),
        Number(day.volume),
      );
    });

    it('wanders over a year, and ends at the listed price', () => {
      const closes = open()
        .market.history.bars(DAY, { count: 365 })
        .map(({ close }) => Number(close));
      assert.ok(Math.max(...closes) / Math.min(...closes) > 1.15);
      assert.equal(closes.at(-2), 100);
    });
  });

  describe('linked orders', () => {
    function pair(rules) {
      const opened = open();
      const leg = { symbol: 'COIN', side: 'sell', quantity: '50', timeInForce: 'gtc' };
      const [stop, target] = opened.exchange.placeLinked(
        { ...leg, type: 'stop', stopPrice: '90' },
        { ...leg, type: 'limit', price: '110' },
        { onFill: 'end', onCancel: 'end', loserEndsAs: 'expired', ...rules },
      );
      return { ...opened, stop, target };
    }

    it('lock their funds once, and free them together', () => {
      const { exchange, funds, stop, target } = pair();
      assert.equal(funds('C').locked, '50');
      exchange.cancel(target.id);
      assert.deepEqual([stop.status, funds('C').locked], ['cancelled', '0']);
    });

    it('end the sibling on a trigger, or on a partial fill', () => {
      const fallen = pair();
      fallen.exchange.setPrice('COIN', '90');
      assert.deepEqual([fallen.target.status, fallen.target.lostToSibling], ['expired', true]);
      const { exchange, funds, stop, target } = pair();
      exchange.fill(target.id, '10');
      assert.deepEqual([stop.status, target.status, funds('C').locked], ['expired', 'open', '40']);
    });

    it('shrink the sibling, or leave it standing, where the venue does', () => {
      const { exchange, funds, stop, target } = pair({ onFill: 'shrink', onCancel: 'keep' });
      exchange.fill(target.id, '10');
      assert.deepEqual([stop.status, stop.quantity], ['waiting', '40']);
      exchange.amend(stop.id, { quantity: '30' });
      assert.equal(target.quantity, '40');
      exchange.cancel(target.id);
      assert.deepEqual([stop.status, funds('C').locked], ['waiting', '30']);
    });

    it('are both refused if one is', () => {
      const { exchange, changes } = open();
      const leg = { symbol: 'COIN', side: 'sell', type: 'stop', quantity: '1', timeInForce: 'gtc' };
      const place = () => exchange.placeLinked({ ...leg, stopPrice: '90' }, { ...leg, stopPrice: '101' }, {});
      assert.throws(place, { reason: 'would-trigger' });
      assert.deepEqual(changes, []);
    });
  });

  describe('trailing stops', () => {
    function triggers(terms, prices) {
      const { exchange, place } = open();
      const order = place({ side: 'sell', type: 'stop', ...terms });
      return prices.map((price) => {
        exchange.setPrice('COIN', price);
        return order.status === 'waiting' ? order.stopPrice : order.status;
      });
    }

    it('follow the best price by a percentage, and never loosen', () => {
      const seen = triggers({ trail: { percent: '10' } }, ['100', '200', '181', '180']);
      assert.deepEqual(seen, ['90', '180', '180', 'filled']);
    });

    it('follow by a distance in steps, for a buy too', () => {
      const terms = { side: 'buy', stopPrice: '105', trail: { distance: '5', step: '3' } };
      assert.deepEqual(triggers(terms, ['98', '97', '102']), ['105', '102', 'filled']);
    });

    it('wait for their activation price', () => {
      const terms = { takeProfit: true, trail: { percent: '10', activationPrice: '120' } };
      assert.deepEqual(triggers(terms, ['50', '120', '110', '108']), [undefined, '108', '108', 'filled']);
    });
  });

  describe('orders', () => {
    it('rest, hold funds, and fill at their own price when the market comes', () => {
      const { exchange, place, funds, changes } = open();
      const order = place({ price: '90', quantity: '2' });
      assert.equal(funds('USD').locked, '180');
      exchange.fill(order.id, '0.5');
      assert.deepEqual([order.status, order.filled, funds('USD').locked], ['open', '0.5', '135']);
      exchange.setPrice('COIN', '80');
      assert.deepEqual([order.status, averagePrice(order), order.fees], ['filled', '90', '0.18']);
      assert.deepEqual([funds('USD').total, funds('USD').locked, funds('C').total], ['99819.82', '0', '52']);
      assert.deepEqual(changes, ['new', 'fill', 'fill']);
    });

    it('pay a fee out of the base asset when asked to', () => {
      const { exchange, place, funds } = open();
      place({ type: 'market', feeInBase: true });
      assert.deepEqual([exchange.fills[0].feeAsset, funds('C').total, funds('USD').total], ['C', '50.999', '99899']);
    });

    it('expire what ioc leaves, and all of a fok that cannot fill', () => {
      const { market, place } = open();
      const ioc = place({ price: '101', quantity: '100', timeInForce: 'ioc' });
      const fok = place({ price: '101', quantity: '100', timeInForce: 'fok' });
      assert.deepEqual([ioc.status, ioc.filled, fok.status, fok.filled], ['expired', market.ask[1], 'expired', '0']);
    });

    it('spend no more than their value across several levels', () => {
      const { exchange, place } = open();
      const { status, filledValue } = place({ type: 'market', quantity: undefined, value: '2500' });
      assert.ok(exchange.fills.length > 1);
      assert.ok(status === 'filled' && filledValue <= 2500 && filledValue > 2489, filledValue);
    });

    it('trigger as stops on a move against them, and as take-profits on one in their favour', () => {
      const { exchange, place } = open();
      const stop = place({ side: 'sell', type: 'stop', stopPrice: '90' });
      const profit = place({ side: 'sell', type: 'stop', stopPrice: '110', takeProfit: true });
      exchange.setPrice('COIN', '110');
      assert.deepEqual([stop.status, profit.status], ['waiting', 'filled']);
      exchange.setPrice('COIN', '85');
      assert.equal(averagePrice(stop), '85');
    });

    it('expire as stops that the account cannot pay for after a leap', () => {
      const { exchange, place, funds } = open({ USD: '150' });
      const stop = place({ type: 'stop', stopPrice: '110' });
      exchange.setPrice('COIN', '200');
      assert.deepEqual([stop.status, funds('USD')], ['expired', { asset: 'USD', total: '150', locked: '0' }]);
    });

    it('keep the terms that an amendment leaves undefined', () => {
      const { exchange, place, funds } = open();
      const order = exchange.amend(place({ price: '90' }).id, { quantity: undefined, price: '95' });
      assert.deepEqual([order.quantity, order.price, funds('USD').locked], ['1', '95', '95']);
    });

    it('are refused with a reason, and nothing changes', () => {
      const { exchange, place, changes } = open({ USD: '2030' });
      const resting = place({ side: 'sell', price: '150', quantity: '2' });
      const done = exchange.cancel(place({ price: '90' }).id);
      exchange.fill(resting.id, '0.1');
      const before = structuredClone([exchange.wallet.balances(), changes, exchange.orders]);
      for (const [reason, call] of [
        ['symbol', () => place({ symbol: 'NONE' })],
        ['tick', () => place({ price: '90.5' })],
        ['step', () => place({ price: '90', quantity: '0.05' })],
        ['step', () => exchange.fill(resting.id, '0')],
        ['funds', () => place({ side: 'sell', type: 'market', quantity: '49' })],
        // Enough at the best ask, but not for the deeper levels.
        ['funds', () => place({ type: 'market', quantity: '20.2' })],
        ['would-take', () => place({ price: '101', postOnly: true })],
        ['would-trigger', () => place({ type: 'stop', stopPrice: '100' })],
        ['below-filled', () => exchange.amend(resting.id, { quantity: '0.1' })],
        ['finished', () => exchange.cancel(done.id)],
        ['no-such-order', () => exchange.cancel(1)],
      ])
        assert.throws(call, { reason });
      assert.deepEqual([exchange.wallet.balances(), changes, exchange.orders], before);
    });

    it('build, reduce and reverse a position', () => {
      const { exchange, place } = open();
      const trade = (side, quantity, price) => {
        exchange.setPrice('SHARE', price);
        place({ symbol: 'SHARE', type: 'market', side, quantity });
        const [position] = exchange.wallet.positions();
        return [position.quantity, position.averagePrice];
      };
      trade('buy', '1', '99');
      assert.deepEqual(trade('buy', '3', '119'), ['4', '115']);
      assert.deepEqual(trade('sell', '2', '130'), ['2', '115']);
      assert.deepEqual(trade('sell', '3', '140'), ['-1', '140']);
    });
  });

  it('never overdraws, and its balances always equal its fills', () => {
    const price = fc.integer({ min: 50, max: 200 }).map(String);
    const action = fc.record({
      side: fc.constantFrom('buy', 'sell'),
      type: fc.constantFrom('market', 'limit', 'stop'),
      quantity: fc.integer({ min: 1, max: 30 }).map(String),
      level: price,
      moveTo: price,
    });
    const property = fc.property(fc.array(action, { minLength: 10, maxLength: 25 }), (actions) => {
      const { exchange, place, funds } = open({ USD: '3000' });
      for (const { level, moveTo, ...terms } of actions) {
        const prices = { limit: { price: level }, stop: { stopPrice: level } }[terms.type];
        try {
          place({ ...terms, ...prices, feeInBase: true });
        } catch (error) {
          if (!error.reason) throw error;
        }
        exchange.setPrice('COIN', moveTo);
        for (const { total, locked } of exchange.wallet.balances())
          assert.ok(big(locked).gte(0) && big(total).gte(locked));
      }
      const expected = { USD: big(3000), C: big(50) };
      for (const { side, quantity, price, fee, feeAsset } of exchange.fills) {
        const bought = big(quantity).times(side === 'buy' ? 1 : -1);
        Object.assign(expected, { C: expected.C.plus(bought), USD: expected.USD.minus(bought.times(price)) });
        expected[feeAsset] = expected[feeAsset].minus(fee);
      }
      assert.deepEqual([funds('USD').total, funds('C').total], [expected.USD.toFixed(), expected.C.toFixed()]);
    });
    fc.assert(property, { seed: 7, numRuns: 60 });
  });
});
