const assert = require('node:assert/strict');
const { eventOrder } = require('../../../dist/src/venues/saxo/account-mappers');
const { readInstrument } = require('../../../dist/src/venues/saxo/instruments');
const { useCoreRig } = require('../../support/core-rig');

describe('Saxo symbols, accounts and orders', () => {
  const rig = useCoreRig('saxo');

  it('takes names, types and Uics, and lists the choices of an ambiguous name', async () => {
    await rig.open();
    const spellings = {
      'eur/usd': 'EURUSD',
      '21@fxspot': 'EURUSD',
      'EURUSD@FxSpot': 'EURUSD',
      '261@Stock': 'MSFT:xnas',
      '211@Stock': 'AAPL:xnas@Stock',
      'aapl:xnas@cfdonstock': 'AAPL:xnas@CfdOnStock',
    };
    for (const [symbol, spelt] of Object.entries(spellings))
      assert.equal((await rig.ask('quote', { symbol })).symbol, spelt);
    await rig.fails(rig.ask('quote', { symbol: 'AAPL:xnas' }), 'config', /AAPL:xnas@Stock, AAPL:xnas@CfdOnStock/);
    await rig.fails(rig.ask('quote', { symbol: 'MSF' }), 'config', /Did you mean MSFT:xnas/);
    await rig.fails(rig.ask('quote', { symbol: '999@Stock' }), 'config', /Unknown symbol/);
  });

  it('takes a tick from the scheme, whose bands include their top', () => {
    const TickSizeScheme = { DefaultTickSize: 0.05, Elements: [{ HighPrice: 9.99, TickSize: 0.01 }] };
    const { tickAt } = readInstrument('X', { Uic: 1, AssetType: 'Stock', TickSize: 1, TickSizeScheme });
    assert.deepEqual([tickAt('9.99', 'price'), tickAt('10', 'price')], ['0.01', '0.05']);
  });

  it('reads a status with its sub-status', () => {
    const read = (Status, SubStatus) => eventOrder('X', { OrderId: '1', Status, SubStatus }, 0)?.status;
    const statuses = [
      read('Placed', 'Rejected'),
      read('Placed', 'Requested'),
      read('Cancelled', 'Rejected'),
      read('Cancelled', 'Requested'),
      read('Cancelled', 'Confirmed'),
    ];
    assert.deepEqual(statuses, ['rejected', 'pending', undefined, undefined, 'cancelled']);
  });

  it('uses the chosen account, and names the choices for a wrong one', async () => {
    await rig.open({ account: '9000002' });
    assert.deepEqual(await rig.ask('balances'), []);
    await rig.open({ account: '123' });
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /9000001, 9000002/);
  });

  it('sends identical orders a second apart, and denies those that would be late', async () => {
    await rig.open();
    const results = await rig.until(
      Promise.allSettled(Array.from({ length: 7 }, () => rig.connection.place(rig.restingOrder()))),
    );
    assert.deepEqual(
      results.map(({ reason }) => reason?.code ?? 'sent'),
      [...Array(5).fill('sent'), 'denied', 'denied'],
    );
    assert.equal((await rig.act('cancelAll', { all: true })).filter(({ status }) => status === 'cancelled').length, 5);
  });

  it('takes a 200 with an error for a refusal, and a 400 that is pending for a live order', async () => {
    await rig.simulate({ switches: { refusalStatus: 200, unknownAs: 'OrderCommandPending' } });
    await rig.open();
    const { cause } = await rig.fails(
      rig.act('place', rig.marketOrder({ quantity: 1e8, type: 'limit', price: 1 })),
      'rejected',
    );
    assert.equal(cause.venueCode, 'InsufficientCash');
    Object.assign(rig.faults, { orderCalls: ['unknown-code'], dropEvents: true });
    assert.equal((await rig.act('place', rig.marketOrder())).status, 'filled');
  });

  it('reports a disclaimer and never answers it', async () => {
    await rig.open();
    rig.front.trading.disclaimer = 'risk';
    for (const action of ['check', 'place']) {
      assert.deepEqual(
        (await rig.fails(rig.act(action, rig.marketOrder()), 'rejected', /disclaimer is outstanding/)).cause
          .disclaimerTokens,
        ['risk'],
      );
    }
    assert.ok(!rig.front.gateway.calls.some((call) => call.includes('/dm/')));
  });

  it('takes a deleted row for no fill, and asks what became of it', async () => {
    await rig.open();
    const seen = rig.account();
    const { id } = await rig.act('place', rig.restingOrder());
    await rig.clock.advance(1000);
    rig.faults.dropEvents = true;
    rig.exchange.cancel(Number(id));
    await rig.until(() => seen.payloads('order').at(-1).status === 'cancelled', 10_000);
    assert.deepEqual(seen.payloads('fill'), []);
  });

  for (const held of [true, false]) {
    it(`misses no fill over a new context when ENS ${held ? 'replays from' : 'has lost'} the last SequenceId`, async () => {
      await rig.open();
      const seen = rig.account({ kinds: 'fill' });
      await rig.act('place', rig.marketOrder());
      await rig.until(() => seen.messages.length);
      rig.faults.refuseWith = 503;
      rig.simulator.server.dropSockets();
      await rig.clock.advance(40_000);
      rig.exchange.place({ ...rig.marketOrder({ side: 'sell' }), timeInForce: 'day' });
      if (!held) rig.front.activities.forgottenThrough = rig.front.activities.lastSequence;
      Object.assign(rig.faults, { refuseWith: null, failQueries: held });
      await rig.clock.advance(90_000);
      assert.deepEqual(
        seen.payloads().map(({ side }) => side),
        ['buy', 'sell'],
      );
    });
  }

  it('follows __next on the same host only', async () => {
    await rig.simulate({ switches: { pageSize: 2 } });
    await rig.open();
    for (let count = 0; count < 5; count++) rig.exchange.place({ ...rig.restingOrder(), timeInForce: 'gtc' });
    assert.equal((await rig.ask('orders')).length, 5);
    assert.equal((await rig.ask('native', { path: '/ref/v1/instruments' })).Data.length, 6);
    rig.faults.rewriteReply = (body) => body.replace('127.0.0.1', '127.0.0.2');
    await rig.fails(rig.ask('orders'), 'offline', /another host/);
  });
});
