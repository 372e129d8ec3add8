const assert = require('node:assert/strict');
const { readFileSync, writeFileSync } = require('node:fs');
const { useExitRig } = require('./rig');

const BOTH = { stopLoss: '5%', takeProfit: '10%' };

describe('the alarm on Binance', () => {
  const rig = useExitRig('binance');

  /** The first alarm, which must have that cause. */
  async function alarm(cause) {
    const { message } = await rig.until(() => rig.heard('unprotected')[0], 45_000);
    assert.match(message, cause);
  }

  it('is raised when an entry may fill unseen', async () => {
    await rig.start();
    await rig.act('place', rig.restingOrder({ clientOrderId: 'a', ...BOTH }));
    rig.connection.command('disconnect');
    await alarm(/^BTCUSDT \(a\) has no working exit. Its entry may fill/);
  });

  it('is raised when a paper stop gets no quotes', async () => {
    await rig.start({ trading: 'paper' });
    await rig.enter(BOTH);
    rig.connection.command('disconnect');
    await alarm(/^0.02 of BTCUSDT \(a\) has no working exit. The account cannot be reached/);
  });

  it('is raised when an order of another symbol locks the coins', async () => {
    await rig.simulate({ balances: { USDT: '10000' } });
    rig.front.withholdExits(rig.symbol);
    await rig.start();
    await rig.enter(BOTH);
    const price = rig.priceAt(-3, 'ETHBTC');
    rig.exchange.place({ symbol: 'ETHBTC', side: 'buy', type: 'limit', quantity: '0.3', price, timeInForce: 'gtc' });
    await alarm(/^0.01998 of BTCUSDT \(a\) has no working exit. Open orders of another program/);
  });

  it('is raised when trading is switched away from a watched stop', async () => {
    await rig.start();
    rig.front.withholdExits(rig.symbol);
    await rig.enter(BOTH);
    await rig.start({ trading: 'paper' });
    await alarm(
      /^Trading is set to paper, and the account has open brackets on BTCUSDT. Tickwire watches, places and moves none/,
    );
  });

  it('is raised when the journal is damaged before its brackets', async () => {
    await rig.start();
    await rig.enter(BOTH);
    await rig.shut();
    const journal = rig.file(/\.jsonl$/);
    writeFileSync(journal, readFileSync(journal, 'utf8').replace('\n', '\ndamage\n'));
    await rig.open();
    rig.connection.resumeExits();
    await alarm(/^The account has open brackets, and Tickwire cannot keep them.* is damaged at line 2/);
  });
});

describe('the alarm on Zenith', () => {
  const rig = useExitRig('zenith');

  it('is not raised by a flow that sells its holding', async () => {
    await rig.start();
    await rig.enter(BOTH);
    await rig.act('place', rig.marketOrder({ side: 'sell', quantity: 'all' }));
    await rig.bracket({ status: 'closed' });
    assert.deepEqual(rig.heard('unprotected'), []);
  });

  it('keeps its true reason across a restart', async () => {
    await rig.start();
    await rig.enter(BOTH);
    rig.front.market.setFeed('ASX[Demo]', 'Impaired');
    await rig.bracket({ status: 'unprotected' });
    await rig.start();
    await rig.clock.advance(1000);
    await rig.until(() => rig.heard('unprotected').length === 2);
    for (const { message } of rig.heard('unprotected')) assert.match(message, /Impaired/);
  });
});
