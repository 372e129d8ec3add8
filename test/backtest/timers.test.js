const assert = require('node:assert/strict');
const { HOUR, START } = require('./flows');
const { candles, code, scripted, useBacktestRig } = require('./rig');

const flat = (price) => [price, price, price, price];

describe('timers in a backtest', () => {
  const rig = useBacktestRig();

  it('show a portfolio the crash at that close, and spare it the turns at which no price has moved', async () => {
    const portfolio = { type: 'tickwire-portfolio', connections: ['tested'], currency: 'USD', throttle: 1200 };
    const nodes = scripted(
      { 0: { side: 'buy', type: 'market', quantity: 100 } },
      { portfolio: { ...portfolio, to: ['seen'] }, seen: { type: 'debug' } },
    );
    await rig.backtest(nodes, [flat(100), flat(100), [100, 100, 50, 50], flat(50)]);
    const totals = rig.payloads('seen').map(({ time, value }) => [(time - START) / (HOUR / 3), value]);
    const closesAndTurnsAfterOpens = [0, 1, 3, 4, 6, 7, 9, 10, 12];
    assert.deepEqual(
      totals,
      closesAndTurnsAfterOpens.map((third) => [third, third < 9 ? 10_000 : 5000]),
    );
  });

  it('keep a portfolio to its pace, and show it a stop that fills inside a candle', async () => {
    const portfolio = (throttle, to) => ({
      type: 'tickwire-portfolio',
      connections: ['tested'],
      currency: 'USD',
      throttle,
      to,
    });
    const nodes = scripted(
      { 0: { side: 'buy', type: 'market', quantity: 100, stopLoss: 90 } },
      { fast: portfolio(60, ['often']), slow: portfolio(5400, ['seldom']), often: debug, seldom: debug },
    );
    await rig.backtest(nodes, [flat(100), flat(100), [100, 100, 50, 50], flat(50)]);
    const totals = (id) => rig.payloads(id).map(({ time, value }) => [(time - START) / 60_000, value]);
    assert.deepEqual(totals('seldom'), [
      [0, 10_000],
      [90, 10_000],
      [180, 9000],
    ]);
    assert.deepEqual(
      totals('often').find(([, value]) => value === 9000),
      [133, 9000],
    );
    assert.ok(totals('often').length < 15);
  });

  const hours = Array(4).fill(flat(100));
  const minutesOf = (id) => rig.payloads(id).map((time) => (time - START) / 60_000);
  const stamp = (to) => code('return { payload: Date.now() };', to);
  const debug = { type: 'debug' };

  it('run Inject, cron, Delay, Trigger and $moment() on the history', async () => {
    const inject = (v, vt, more) => ({ type: 'inject', props: [{ p: 'payload', v, vt }], ...more });
    const nodes = {
      every: inject('', 'date', { repeat: '5400', to: ['repeated', 'ask', 'delay', 'trigger'] }),
      cron: inject('$moment().valueOf()', 'jsonata', { crontab: '0 0 */2 * * *', to: ['scheduled', 'ask'] }),
      delay: { type: 'delay', pauseType: 'delay', timeout: 7, timeoutUnits: 'minutes', to: ['afterDelay'] },
      afterDelay: stamp(['delayed']),
      trigger: { type: 'trigger', op1type: 'nul', op2type: 'date', duration: 11, units: 'min', to: ['triggered'] },
      ask: { type: 'tickwire-query', query: 'balances' },
      candles: candles([]),
      ...{ repeated: debug, scheduled: debug, delayed: debug, triggered: debug },
    };
    await rig.backtest(nodes, hours);
    assert.deepEqual(['repeated', 'delayed', 'triggered'].map(minutesOf), [
      [90, 180],
      [97, 187],
      [101, 191],
    ]);
    const [first, second] = minutesOf('scheduled');
    assert.deepEqual([first <= 120, second - first], [true, 120]);
    assert.ok(Date.now() > START + 1000 * HOUR);
  });

  it('let a Function sleep while the history goes on, and hold it up for a short wait', async () => {
    const sleep = (ms, to) =>
      code(`await new Promise((done) => setTimeout(done, ${ms})); return { payload: Date.now() };`, to);
    const nodes = {
      candles: candles(['long', 'short']),
      long: sleep(1.5 * HOUR, ['woke']),
      short: sleep(6000, ['waited']),
    };
    await rig.backtest({ ...nodes, woke: debug, waited: debug }, hours);
    assert.deepEqual(['woke', 'waited'].map(minutesOf), [
      [150, 210],
      [60.1, 120.1, 180.1, 240.1],
    ]);
  });

  it("play the order's symbol for a flow of only a timer and an order", async () => {
    const order = { symbol: 'ACME', side: 'buy', quantity: 1 };
    const timer = { type: 'inject', repeat: '3600', to: ['order'] };
    const flows = [
      {
        timer: { ...timer, props: [] },
        order: { type: 'tickwire-order', source: 'form', orderType: 'market', ...order },
      },
      {
        timer: { ...timer, props: [{ p: 'payload', vt: 'json', v: JSON.stringify({ ...order, type: 'market' }) }] },
        order: { type: 'tickwire-order' },
      },
    ];
    for (const nodes of flows) {
      const { fills, candles } = await rig.backtest(nodes, hours);
      assert.deepEqual([candles, fills.map(({ time }) => (time - START) / HOUR)], [4, [1, 2, 3]]);
    }
  });
});
