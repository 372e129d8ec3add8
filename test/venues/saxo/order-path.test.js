const assert = require('node:assert/strict');
const { useCoreRig } = require('../../support/core-rig');

const SHARE = 'MSFT:xnas';
const GTC = { DurationType: 'GoodTillCancel' };
const leg = (OrderType, OrderPrice) => ({ BuySell: 'Sell', Amount: 10, OrderType, OrderPrice, OrderDuration: GTC });
const entry = (extra) => ({ symbol: SHARE, side: 'buy', type: 'market', quantity: 10, ...extra });

describe('a connection that trades at Saxo', () => {
  const rig = useCoreRig('saxo');
  const resting = () =>
    rig.exchange
      .openOrders()
      .map(({ type }) => type)
      .sort();
  const held = () => rig.exchange.wallet.positions()[0].quantity;

  it('names the live entry and the leg that Saxo refused', async () => {
    await rig.open();
    const placing = rig.act(
      'place',
      entry({ type: 'limit', price: 410, native: { Orders: [leg('StopIfTraded', 300)] } }),
    );
    const { message } = await placing.then(assert.fail, (error) => error);
    assert.match(message, new RegExp(`${rig.exchange.openOrders()[0].id}`));
    assert.match(message, /stop.*too far from its entry/s);
  });

  it('takes no related orders past the halt on a reducing order', async () => {
    await rig.open();
    await rig.act('place', entry());
    rig.connection.command('halt');
    const native = { Orders: [{ ...leg('Limit', 400), BuySell: 'Buy' }] };
    await rig.fails(rig.act('place', entry({ side: 'sell', reduceOnly: true, native })), 'denied', /reduceOnly/);
    assert.deepEqual([resting(), held()], [[], '10']);
  });

  for (const fault of [undefined, 'lose-reply']) {
    it(`reports the fill of a leg that traded during a restart${fault ? ', though the reply was lost' : ''}`, async () => {
      await rig.open();
      if (fault) rig.faults.orderCalls.push(fault);
      const before = rig.account({ kinds: 'order' });
      const { id, side } = await rig.act(
        'place',
        entry({ native: { Orders: [leg('Limit', 450), leg('StopIfTraded', 400)] } }),
      );
      await rig.clock.advance(10_000);
      assert.deepEqual([side, rig.exchange.orders.get(Number(id)).type], ['buy', 'market']);
      assert.ok(before.messages.length < 12, `${before.messages.length} order events`);
      await rig.shut();
      rig.exchange.setPrice(SHARE, '390');
      await rig.clock.advance(600_000);
      await rig.open({ credentials: rig.front.identity.credentials('oauth') });
      const after = rig.account({ kinds: 'fill' });
      await rig.until(() => after.payloads().some((fill) => fill.side === 'sell' && fill.quantity === 10));
    });
  }

  for (const rejections of ['ens', 'history']) {
    it(`rejects an order that was requested and then refused, with its end in ${rejections}`, async () => {
      await rig.simulate({ switches: { rejections } });
      await rig.open();
      const seen = rig.account({ kinds: 'order' });
      await rig.ready();
      Object.assign(rig.faults, { orderCalls: ['late-reply'], lateReplyMs: 500 });
      await rig.fails(rig.act('place', rig.restingOrder({ quantity: 1e8 })), 'rejected');
      await rig.clock.advance(1000);
      assert.equal(seen.payloads().at(-1).status, 'rejected');
    });
  }

  it('fails a cancel or amendment that Saxo acknowledges and then refuses', async () => {
    await rig.open();
    const { id } = await rig.act('place', rig.restingOrder());
    rig.front.trading.refuseChangesLate = true;
    await rig.fails(rig.act('cancel', { id }), 'rejected', /Saxo refused to cancel/);
    await rig.fails(rig.act('amend', { id, price: rig.priceAt(-3) }), 'rejected', /Saxo refused to change/);
  });

  for (const [pairs, heldBy, orders] of [
    ['linked', 'venue', ['limit', 'stop']],
    ['unlinked', 'mixed', ['stop']],
    ['illegal', 'mixed', ['stop']],
  ]) {
    it(`protects a purchase when Saxo's pairs are ${pairs}`, async () => {
      await rig.simulate({ switches: { pairs } });
      await rig.open({ realtime: true });
      const seen = rig.account({ kinds: 'bracket' });
      await rig.act('place', entry({ stopLoss: '5%', takeProfit: '10%' }));
      await rig.clock.advance(60_000);
      const { status, heldBy: holder } = seen.payloads().at(-1);
      assert.deepEqual([status, holder, resting()], ['active', heldBy, orders]);
      rig.exchange.setPrice(SHARE, '470');
      await rig.until(() => seen.payloads().at(-1).status === 'closed');
      assert.deepEqual([seen.payloads().at(-1).exitReason, held(), resting()], ['takeProfit', '0', []]);
    });
  }

  it('checks that a pair is linked when its reply is lost', async () => {
    await rig.simulate({ switches: { pairs: 'unlinked' } });
    await rig.open({ realtime: true });
    const seen = rig.account({ kinds: 'bracket' });
    rig.faults.orderCalls.push(undefined, 'lose-reply');
    await rig.act('place', entry({ stopLoss: '5%', takeProfit: '10%' }));
    await rig.clock.advance(60_000);
    assert.deepEqual([seen.payloads().at(-1).heldBy, resting()], ['mixed', ['stop']]);
  });

  it('keeps a second between orders across a deploy', async () => {
    await rig.simulate();
    const credentials = rig.front.identity.credentials('token');
    for (let deploys = 0; deploys < 2; deploys++) {
      await rig.open({ login: 'token', credentials });
      await rig.act('place', rig.restingOrder());
      await rig.shut();
    }
    assert.deepEqual([rig.exchange.openOrders().length, rig.front.violations], [2, []]);
  });

  it('leaves the trailing to Saxo, which sells while the connection is closed', async () => {
    await rig.open({ realtime: true });
    await rig.act('place', entry({ trailingStop: '5%' }));
    await rig.until(() => rig.exchange.openOrders()[0]?.trail);
    await rig.clock.advance(2000);
    await rig.shut();
    for (const price of ['480', '450']) rig.exchange.setPrice(SHARE, price);
    await rig.open({ realtime: true, credentials: rig.front.identity.credentials('oauth') });
    const seen = rig.account({ kinds: 'bracket' });
    await rig.until(() => seen.payloads().at(-1)?.status === 'closed');
    assert.deepEqual([seen.payloads().at(-1).exitReason, held()], ['trailingStop', '0']);
  });
});
