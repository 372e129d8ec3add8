const assert = require('node:assert/strict');
const { useExitRig } = require('./rig');

const BOTH = { stopLoss: '5%', takeProfit: '10%' };

describe('what a bracket says of a sale that is not its own', () => {
  const rig = useExitRig('zenith');
  const notices = () => rig.heard('notice').flatMap(({ message }) => (/oldest trade/.test(message) ? message : []));
  const trade = async (side, quantity) => {
    await rig.act('place', rig.marketOrder({ side, quantity }));
    await rig.clock.advance(20_000);
  };

  beforeEach(async () => {
    await rig.start();
    await rig.enter(BOTH, { quantity: 100 });
    await rig.clock.advance(20_000);
  });

  it('names the order of the flow, with no notice if nothing stays', async () => {
    await trade('sell', 100);
    await rig.bracket({ status: 'closed', reason: 'An order of the flow has closed it.' });
    assert.deepEqual(notices(), []);
  });

  it('tells that the exits are gone if something stays', async () => {
    await trade('buy', 100);
    await trade('sell', 100);
    assert.equal(notices().length, 1);
    assert.match(notices()[0], /exits of a are gone.*"id"/);
  });

  it('tells that the exits cover less', async () => {
    await trade('sell', 40);
    await rig.move(-8, 5000);
    await rig.bracket({ status: 'closed', reason: 'An order of the flow has closed a part of it.' });
    assert.equal(notices().length, 1);
    assert.match(notices()[0], /exits of a cover only 60/);
  });

  it('misses nothing after a part was closed and the rest split', async () => {
    await rig.act('closePosition', { symbol: rig.symbol, id: 'a', quantity: 30 });
    await rig.clock.advance(20_000);
    rig.exchange.split(rig.symbol, '3');
    await rig.clock.advance(60_000);
    rig.connection.command('release');
    await rig.act('closePosition', { symbol: rig.symbol, id: 'a' });
    await rig.bracket({ status: 'closed', reason: null });
  });

  it("does not advise a close while another program's order ties the holding up", async () => {
    const order = { symbol: rig.symbol, side: 'sell', type: 'limit', quantity: '100', timeInForce: 'gtc' };
    rig.exchange.place({ ...order, price: String(rig.priceAt(5)) });
    await rig.clock.advance(5000);
    await rig.move(-8, 5000);
    const { reason } = await rig.bracket({ status: 'unprotected' });
    assert.match(reason, /Tickwire did not place/);
    assert.doesNotMatch(reason, /use close/);
  });
});

describe('a stop on Binance', () => {
  const rig = useExitRig('binance');

  it('raises no alarm on paper if it fills just as a close comes', async () => {
    await rig.start({ trading: 'paper' });
    await rig.enter(BOTH);
    await rig.clock.advance(10_000);
    rig.exchange.setPrice(rig.symbol, rig.priceAt(-6));
    const { message = '' } = await rig.act('closePosition', { symbol: rig.symbol, id: 'a' }).catch((error) => error);
    await rig.clock.advance(10_000);
    assert.deepEqual(rig.heard('unprotected'), []);
    assert.doesNotMatch(message, /is open/);
    await rig.bracket({ status: 'closed' });
  });

  it('can be cancelled by its id during a halt, as every order can', async () => {
    await rig.start();
    await rig.enter(BOTH);
    await rig.clock.advance(5000);
    rig.connection.command('halt');
    await rig.fails(rig.act('amend', { id: 'a', stopLoss: 'none' }), 'denied', /halt/);
    const { id } = (await rig.ask('orders')).find(({ type }) => type === 'stop');
    await rig.act('cancel', { id, symbol: rig.symbol });
    assert.deepEqual(rig.stops(), []);
  });
});
