const assert = require('node:assert/strict');
const { restBalances, restOrder, streamOrder } = require('../../../dist/src/venues/roxom/account-mappers');
const { compareStamps, parseExact, readStamp } = require('../../../dist/src/venues/roxom/wire');
const { GOLD, useRig } = require('./rig');

const ORDER = { orderId: 'o1', symbol: GOLD, status: 'submitted', remainingQty: '2', executedQty: '0', avgPx: '0.00' };

describe('Roxom: stamps and units', () => {
  it('orders stamps that one double cannot tell apart', () => {
    const { a, b, note } = parseExact(
      '{"a":1790000000000000000,"b" : 1790000000000000001,"note":"x\\":1790000000000000001,"}',
    );
    assert.deepEqual([Number(a) === Number(b), compareStamps(a, b), compareStamps(b, a)], [true, -1, 1]);
    assert.equal(note, 'x":1790000000000000001,');
    assert.equal(streamOrder({ ...ORDER, timestamp: b }, null, 0).sequence, 1790000000000000001n);
  });

  it('tells ms from ns by size', () => {
    const ms = readStamp(1790000000123);
    const others = ['1790000000122999999', '1790000000123456789', '1790000000124000000'];
    assert.deepEqual(
      others.map((ns) => compareStamps(ms, readStamp(ns))),
      [1, 0, -1],
    );
    for (const value of [0, -1, 1.5, 1790000000, 'soon', null, {}]) assert.equal(readStamp(value), null);
  });

  it('scales prices and bitcoin by the stated unit, and nothing else', () => {
    const order = restOrder(
      { id: 'o', symbol: GOLD, status: 'submitted', qty: '2.00', px: '4120000', unit: 'SATS' },
      'btc',
      0,
    );
    assert.deepEqual([order.price, order.quantity], ['0.0412', '2']);
    const balances = ['BTC', 'USDT'].map((asset) => ({ asset, current: '25000000', available: '1' }));
    assert.deepEqual(
      restBalances({ unit: 'sats', balances }).map(({ total, available }) => [total, available]),
      [
        ['0.25', '0.00000001'],
        ['25000000', '1'],
      ],
    );
    assert.throws(() => restBalances({ unit: 'mbtc', balances }), /neither btc nor sats/);
  });

  it('maps each status, whatever remainingQty says', () => {
    const expected = {
      pendingsubmit: 'pending',
      waitingtrigger: 'open',
      submitted: 'open',
      pendingcancel: 'open',
      partiallyfilled: 'partial',
      filled: 'filled',
      partiallyfilledcancelled: 'cancelled',
      cancelled: 'cancelled',
      inactive: 'cancelled',
      rejected: 'rejected',
      constructor: 'unknown',
    };
    for (const [status, ours] of Object.entries(expected)) {
      const report = streamOrder({ ...ORDER, status }, null, 0);
      assert.deepEqual([report.status, report.averagePrice], [ours, null], status);
    }
  });
});

describe('Roxom: account events', () => {
  const rig = useRig();
  const balance = (before, after, offset, extra) => ({
    type: 'balance',
    data: {
      balanceBefore: before,
      balanceAfter: after,
      amount: '-7',
      unit: 'btc',
      timestamp: rig.stamp(offset),
      ...extra,
    },
  });
  const position = (id, size, offset, extra) => ({
    id,
    symbol: GOLD,
    side: 'long',
    size,
    avgEntry: '0.04',
    updatedAt: rig.stamp(offset),
    ...extra,
  });
  const positions = (...items) => ({ type: 'position', data: items });
  const totals = (seen) => seen.balance.map(({ total }) => total);
  const sizes = (seen) => seen.position.map(({ quantity }) => quantity);
  const buy = (side, quantity, symbol = GOLD) =>
    rig.exchange.place({ symbol, side, type: 'market', quantity, timeInForce: 'gtc' });

  async function watch(switches) {
    await rig.start(switches);
    const seen = await rig.watch();
    await rig.until(Promise.all([rig.broker.balances(), rig.broker.positions()]));
    await rig.clock.advance(10);
    return seen;
  }

  const ENVELOPES = {
    'flat object': (type, data) => ({ type, data }),
    'flat array': (type, data) => ({ type, data: [data] }),
    'nested, fields beside the type': (type, data) => ({ data: { type, ...data } }),
    'nested array, fields beside the type': (type, data) => ({ data: [{ type, ...data }] }),
    'nested object': (type, data) => ({ data: { type, data } }),
    'nested array': (type, data) => ({ data: { type, data: [data] } }),
  };
  for (const [name, wrap] of Object.entries(ENVELOPES)) {
    it(`reads all four types as ${name}`, async () => {
      const seen = await watch();
      await rig.send(
        wrap('order', ORDER),
        wrap('position', position('p', '0.75', 1, { side: 'short' })),
        wrap('balance', balance('100', '99.5', 1).data),
        wrap('account', { message: 'Margin call' }),
      );
      assert.deepEqual([seen.order.map(({ id }) => id), sizes(seen), totals(seen)], [['o1'], ['-0.75'], ['99.5']]);
      assert.deepEqual(
        rig.notices.map(({ event, detail }) => [event, detail.message]),
        [['notice', 'Margin call']],
      );
    });
  }

  it('takes balanceAfter in its own unit, and never the amount', async () => {
    const seen = await watch();
    await rig.send(balance('10000000000', '9900000000', 1, { unit: 'sats' }), balance('99', '98.00', 2));
    assert.deepEqual(totals(seen), ['99', '98']);
  });

  it('drops repeated and late balances, to the nanosecond', async () => {
    const seen = await watch();
    const [first, second] = [balance('100', '99', 0), balance('99', '100', 1)];
    await rig.send(first, first, second, first, second);
    assert.deepEqual(totals(seen), ['99', '100']);
  });

  it('follows the chain of totals where stamps are equal', async () => {
    const seen = await watch();
    const [first, second] = [balance('100', '99', 5), balance('99', '98', 5)];
    await rig.send(first, second, first, second);
    assert.deepEqual(totals(seen), ['99', '98']);
  });

  it('asks REST when an event does not start at the known total', async () => {
    const seen = await watch();
    rig.faults.dropEvents = true;
    await rig.send(balance('90', '80', 1));
    await rig.clock.advance(1);
    rig.exchange.deposit('BTC', '-30');
    await rig.until(() => seen.balance[1]);
    assert.deepEqual(totals(seen), ['80', '70']);
  });

  it('lets no REST reply undo an event that overtook it', async () => {
    const seen = await watch();
    rig.answer = ({ target }) => {
      if (!target.includes('/balance')) return undefined;
      rig.answer = undefined;
      rig.exchange.deposit('BTC', '1');
      return [200, { data: { balances: [{ asset: 'BTC', current: '100' }] } }];
    };
    const [btc] = await rig.until(rig.broker.balances());
    assert.ok(btc.total === '101' || btc.sequence < seen.balance[0].sequence);
  });

  it('keeps the newest update of a position, and does not reopen a closed one', async () => {
    const seen = await watch();
    const [one, two, closed] = [
      position('p', '1', 0),
      position('p', '2', 1),
      position('p', '2', 2, { closeDate: 1790000000000 }),
    ];
    await rig.send(positions(two), positions(one), positions(closed), positions(two), positions());
    assert.deepEqual(sizes(seen), ['2', '0']);
  });

  it('lets a lagging REST reply wait, but not for ever behind a wrong stamp', async () => {
    await watch();
    buy('buy', '1');
    await rig.clock.advance(10);
    const [{ raw }] = await rig.until(rig.broker.positions());
    await rig.send(positions(position(raw.id, '9', 9e15)), balance(null, '5', 9e15));
    const read = async () => [
      (await rig.until(rig.broker.positions()))[0].quantity,
      (await rig.until(rig.broker.balances()))[0].total,
    ];
    assert.deepEqual(await read(), ['9', '5']);
    await rig.clock.advance(11_000);
    assert.deepEqual(await read(), ['1', rig.front.btcTotal()]);
  });

  it('gives a reversal as one change, and never adds up a position and its successor', async () => {
    const seen = await watch();
    await rig.send(
      positions(position('a', '1', 1)),
      positions(position('b', '2', 2, { side: 'short' }), position('a', '0', 2)),
      positions(position('c', '5', 4, { side: 'short' })),
      positions(position('b', '0', 3)),
    );
    assert.deepEqual(sizes(seen), ['1', '-2', '-5', '-5']);
  });

  it('adds up positions that REST lists side by side', async () => {
    await watch();
    const both = ['0.02', '0.04'].map((avgEntry) => ({ id: avgEntry, side: 'long', size: '1', avgEntry }));
    rig.answer = ({ target }) => target.includes(GOLD) && [200, { data: { positions: both } }];
    const [{ symbol, quantity, averagePrice }] = await rig.until(rig.broker.positions());
    assert.deepEqual([symbol, quantity, averagePrice], [GOLD, '2', '0.03']);
  });

  it('lists positions symbol by symbol, past a lagging list and a dropped socket', async () => {
    await watch();
    const listed = async () =>
      (await rig.until(rig.broker.positions())).map(({ symbol, quantity }) => `${symbol} ${quantity}`);
    buy('buy', '1');
    buy('sell', '20', 'OIL-BTC');
    await rig.clock.advance(0);
    rig.answer = ({ target }) => target.includes(GOLD) && [200, { data: { positions: null } }];
    assert.deepEqual(await listed(), ['OIL-BTC -20']);
    rig.answer = ({ target }) => target.includes('US500') && void rig.server.dropSockets();
    assert.deepEqual(await listed(), [`${GOLD} 1`, 'OIL-BTC -20']);
    rig.answer = () => [404];
    assert.equal((await rig.failure(rig.broker.positions())).code, 'rejected');
  });

  for (const status of [400, 404, 500]) {
    it(`names the symbol whose positions fail with ${status}, and never takes that for none`, async () => {
      await rig.start();
      buy('buy', '1');
      rig.inject.failingPositions.set(GOLD, status);
      assert.match((await rig.failure(rig.broker.positions())).message, /position in GOLD-BTC.*are unavailable/);
    });
  }

  it('asks again for an account channel that was refused, and then reconciles', async () => {
    await rig.start({ unaskedEvents: false });
    rig.inject.accountSubscribeErrors.push('60016');
    const seen = await rig.watch();
    assert.match(rig.notices.at(-1).message, /refused orders.*too many subscriptions/);
    await rig.until(() => rig.front.topics().includes('orders') && seen.online.length > 1);
  });

  it('asks for a reconciliation after each connect and after an unreadable event', async () => {
    const seen = await watch();
    rig.server.dropSockets();
    await rig.until(() => seen.online.length === 2);
    assert.deepEqual([seen.offline.length, rig.front.topics()], [1, ['account', 'orders', 'positions', 'balance']]);
    await rig.send({ type: 'order', data: { ...ORDER, executedQty: 'NaN' } });
    await rig.until(() => seen.online.length === 3);
    assert.deepEqual(seen.order, []);
  });
});
