const assert = require('node:assert/strict');
const { readFileSync, writeFileSync } = require('node:fs');
const { useCoreRig } = require('../support/core-rig');
const helpers = require('./helpers');

const { HOUR, MINUTE, fillResting, letPass, onVenues, openListening, placeElsewhere, total } = helpers;

function listen(rig, id, message) {
  return rig.connection.watchAccount({ id, kinds: 'fill' }, { message, error: assert.ifError });
}

onVenues('the delivery of fills', (rig) => {
  it('gives a listener that was away each fill once, and a new one none', async () => {
    await rig.open();
    rig.connection.prepareOrders();
    const leave = listen(rig, 'node', assert.fail);
    await rig.act('place', rig.restingOrder({ quantity: rig.quantity(rig.symbol, 0.4) }));
    leave();
    await fillResting(rig, rig.quantity());
    await rig.shut();
    await fillResting(rig);

    const seen = await openListening(rig, 'node');
    const newcomer = rig.account({ id: 'new node', kinds: 'fill' });
    await rig.clock.advance(3000);
    assert.deepEqual([seen.messages.length, total(seen.payloads())], [2, total(rig.exchange.fills)]);
    assert.ok(seen.messages.every(({ redelivered, snapshot }) => !redelivered && !snapshot));
    assert.deepEqual(newcomer.messages, []);
    const again = await openListening(rig, 'node');
    await rig.clock.advance(3000);
    assert.deepEqual(again.messages, []);
  });

  it('emits a fill after a crash that came between the journal and the flow, marked redelivered', async () => {
    await rig.open();
    let atTheCrash;
    listen(rig, 'node', () => (atTheCrash ??= readFileSync(rig.file(/\.jsonl$/))));
    await rig.act('place', rig.restingOrder());
    await fillResting(rig);
    await rig.shut();
    writeFileSync(rig.file(/\.jsonl$/), atTheCrash);
    const seen = await openListening(rig, 'node');
    await rig.clock.advance(3000);
    assert.deepEqual(
      seen.messages.map(({ payload, redelivered }) => [payload.quantity, redelivered]),
      [[Number(rig.quantity()), true]],
    );
    assert.deepEqual((await openListening(rig, 'node')).messages, []);
  });

  it('gives a listener what was traded elsewhere meanwhile, also after a start with no network', async () => {
    await openListening(rig, 'node');
    await rig.act('place', rig.marketOrder());
    await rig.clock.advance(1500);
    await letPass(rig, MINUTE);
    placeElsewhere(rig, rig.marketOrder({ side: 'sell' }));
    await rig.clock.advance(6 * MINUTE);
    rig.faults.refuseWith = 503;
    await rig.open();
    rig.account({ id: 'node', kinds: 'fill' });
    await rig.clock.advance(100);
    rig.faults.refuseWith = null;

    const seen = await openListening(rig, 'node');
    await rig.clock.advance(3000);
    assert.deepEqual(
      seen.payloads().map(({ side }) => side),
      ['sell'],
    );
    assert.deepEqual((await openListening(rig, 'node')).messages, []);
  });
});

describe('the delivery of fills', () => {
  const rig = useCoreRig('binance');

  it('goes back one day and no further', async () => {
    await openListening(rig, 'node');
    for (const [clientOrderId, hours] of Object.entries({ older: 2, younger: 23 })) {
      await rig.open();
      await rig.act('place', rig.marketOrder({ clientOrderId }));
      await letPass(rig, hours * HOUR);
    }
    const seen = await openListening(rig, 'node');
    assert.deepEqual(
      seen.payloads().map(({ clientOrderId }) => clientOrderId),
      ['younger'],
    );
  });

  it('gives a new listener nothing that was traded elsewhere while no node used the account', async () => {
    await rig.open();
    const leave = listen(rig, 'node', () => undefined);
    await rig.ready();
    placeElsewhere(rig, rig.marketOrder());
    await rig.clock.advance(1000);
    leave();
    placeElsewhere(rig, rig.marketOrder({ side: 'sell' }));
    await rig.clock.advance(MINUTE);
    const [newcomer, returned] = ['new node', 'node'].map((id) => rig.account({ id, kinds: 'fill' }));
    await rig.clock.advance(3000);
    assert.deepEqual([newcomer.messages.length, returned.messages.length], [0, 1]);
  });

  it('gives a new listener no fill from before it was there, at its first start or its second', async () => {
    await rig.open();
    await rig.act('place', rig.marketOrder());
    await letPass(rig, 20_000);
    placeElsewhere(rig, rig.marketOrder());
    await rig.clock.advance(20_000);
    assert.deepEqual((await openListening(rig, 'node')).messages, []);
    assert.deepEqual((await openListening(rig, 'node')).messages, []);
  });
});

onVenues('the delivery of fills on paper', (rig) => {
  it('loses none to a listener that came back while the clock was days ahead', async () => {
    await rig.simulate();
    const paper = { trading: 'paper', paperBalances: `100000 ${rig.market.listing.currency}` };
    await openListening(rig, 'node', paper);
    await rig.open(paper);
    await rig.act('place', rig.marketOrder());
    await rig.shut();
    rig.clock.jump(72 * HOUR);
    assert.equal((await openListening(rig, 'node', paper)).messages.length, 1);
  });
});
