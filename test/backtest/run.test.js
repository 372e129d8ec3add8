const assert = require('node:assert/strict');
const { readdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { extract } = require('../../dist/runner/extract');
const { readRunRequest } = require('../../dist/runner/request');
const { RunClock } = require('../../dist/src/backtest/clock');
const { Settling } = require('../../dist/src/backtest/settling');
const { backtestFlow, HOUR, randomRows, simulated, START } = require('./flows');
const { candles, code, scripted, useBacktestRig } = require('./rig');

const ROWS = randomRows(6, 1);
const BUY = { side: 'buy', type: 'market', quantity: 1 };
const debug = { type: 'debug' };
const liveOrder = {
  live: { ...simulated, trading: 'paper' },
  real: { type: 'tickwire-order', connection: 'live', to: ['placed'] },
  placed: debug,
};
const newOrderMessage = `{ payload: { symbol: 'BTCUSDT', side: 'buy', type: 'market', quantity: 0.001 } }`;

describe('a backtest in a flow', () => {
  const rig = useBacktestRig();

  it('gives a quote node each close, marks its messages, and stores only the report', async () => {
    const nodes = scripted(
      { 0: BUY },
      { quotes: { type: 'tickwire-market', symbols: 'ACME', throttle: 1000, to: ['seen', 'alert'] }, seen: debug },
    );
    const { reportFile } = await rig.backtest(
      { ...nodes, alert: { type: 'tickwire-alert', rule: 'above', level: 1 } },
      ROWS,
    );
    assert.deepEqual(
      rig.at('seen').map(({ backtest, payload }) => [backtest, payload.time, payload.price]),
      ROWS.map((row, index) => [true, START + (index + 1) * HOUR, row[3]]),
    );
    assert.deepEqual(readdirSync(join(rig.userDir, 'tickwire')), ['reports']);
    assert.match(readFileSync(reportFile, 'utf8'), /ACME/);
  });

  it('lets no query see past the present candle', async () => {
    const ask = (query, more) => ({ type: 'tickwire-query', query, symbol: 'ACME', to: [`${query}Seen`], ...more });
    const nodes = {
      source: candles(['blank']),
      blank: code(`return { payload: { from: ${START}, to: ${START + 1000 * HOUR} } };`, ['candles', 'quote']),
      candles: ask('candles', { interval: '1h' }),
      quote: ask('quote'),
      candlesSeen: debug,
      quoteSeen: debug,
    };
    await rig.backtest(nodes, ROWS);
    const closes = ROWS.map((row) => row[3]);
    assert.deepEqual(
      rig.payloads('candlesSeen').map((list) => list.map(({ close }) => close)),
      closes.map((_, index) => closes.slice(0, index + 1)),
    );
    assert.deepEqual(
      rig.payloads('quoteSeen').map(({ price }) => price),
      closes,
    );
  });

  it('runs the portfolio node on its account and clock', async () => {
    const portfolio = { type: 'tickwire-portfolio', connections: ['tested'], currency: 'USD', to: ['seen'] };
    const nodes = scripted({ 0: { ...BUY, quantity: 50 } }, { portfolio, seen: debug });
    nodes.candles.to.push('portfolio');
    const { finalValue } = await rig.backtest(nodes, ROWS);
    const last = rig.payloads('seen').at(-1);
    assert.deepEqual([last.time, last.value.toFixed(2)], [START + 6 * HOUR, finalValue.toFixed(2)]);
  });

  it('waits for links, and starts each run with its filters empty', async () => {
    const nodes = {
      candles: candles(['call']),
      call: { type: 'link call', links: ['entry'], to: ['once'] },
      entry: { type: 'link in', to: ['count'] },
      count: code(`await null; msg.count = (flow.get('count') ?? 0) + 1; flow.set('count', msg.count); return msg;`, [
        'back',
      ]),
      back: { type: 'link out', mode: 'return' },
      once: { type: 'rbe', func: 'rbe', property: 'topic', to: ['seen'] },
      seen: debug,
    };
    await rig.backtest(nodes, ROWS);
    await rig.run();
    assert.deepEqual(
      rig.at('seen').map(({ count }) => count),
      [1, 1],
    );
  });

  it("delivers in Node-RED's order", async () => {
    const nodes = {
      candles: candles(['first', 'second']),
      first: code(`return { payload: 'function' };`, ['seen']),
      second: {
        type: 'change',
        rules: [{ t: 'set', p: 'payload', pt: 'msg', to: 'change', tot: 'str' }],
        to: ['seen'],
      },
      seen: debug,
    };
    await rig.backtest(nodes, ROWS.slice(0, 2));
    assert.deepEqual(rig.payloads('seen'), ['function', 'change', 'function', 'change']);
  });

  it('cannot order on another connection, whatever becomes of its messages', async () => {
    const strip = ['backtest', '_msgid'].map((p) => ({ t: 'delete', p, pt: 'msg' }));
    const nodes = {
      ...liveOrder,
      candles: candles(['anew', 'strip']),
      anew: code(`await null; return ${newOrderMessage};`, ['real']),
      strip: { type: 'change', rules: strip, to: ['anew'] },
    };
    await rig.backtest(nodes, ROWS);
    assert.deepEqual(
      rig.at('errors').map(({ error }) => error.code),
      Array(2 * ROWS.length).fill('denied'),
    );
    assert.deepEqual(rig.at('placed'), []);
  });

  const notifying = {
    candles: candles(['text', 'complain']),
    complain: code(`node.error('Oh no', {});`),
    catch: { type: 'catch', to: ['phone'] },
    text: code(`return { payload: 'Hello' };`, ['phone']),
    phone: { type: 'phone', to: ['alert'] },
    alert: { type: 'tickwire-alert', rule: 'above', level: 1e9 },
  };

  it('sends nothing outside, and warns where that cuts the flow short', async () => {
    const { warnings } = await rig.backtest(notifying, ROWS);
    assert.match(warnings.join(), /phone node phone may reach outside Node-RED/);
    assert.deepEqual(rig.at('phone'), []);
  });

  it('sends outside with backtestOutputs', async () => {
    await rig.backtest(notifying, ROWS, { backtestOutputs: true });
    assert.equal(rig.payloads('phone').filter((payload) => payload === 'Hello').length, ROWS.length);
    assert.ok(rig.at('phone').every(({ backtest, _msgid }) => backtest && _msgid.startsWith('backtest-')));
  });

  it('takes only what it reaches or what leads to it, and no credential', () => {
    const nodes = {
      ...liveOrder,
      ...scripted({}),
      weekly: { type: 'inject', to: ['script'] },
      press: { type: 'inject', to: ['run'] },
      liveTimer: { type: 'inject', to: ['real'] },
      broker: { type: 'mqtt in', password: 'secret', to: ['script'] },
    };
    const flows = backtestFlow(nodes, { credentials: { apiKey: 'secret' } });
    flows[0].env = [{ name: 'KEY', type: 'cred', value: 'secret' }];
    const part = extract(flows, { id: 'tested', savedId: 'tested' });
    const left = flows.filter(({ id }) => !part.some((node) => node.id === id)).map(({ id }) => id);
    assert.deepEqual(left, ['live', 'real', 'placed', 'press', 'liveTimer']);
    assert.doesNotMatch(JSON.stringify(part), /secret/);
  });

  it('takes a period, a label and parameters', async () => {
    const nodes = {
      candles: candles(['read'], { symbols: '${SYMBOL}' }),
      read: code(`return { payload: env.get('SIZE') };`, ['seen']),
      seen: debug,
    };
    await rig.start(nodes, ROWS);
    rig.flow[0].env = [{ name: 'SIZE', type: 'num', value: '1' }];
    const parameters = { SYMBOL: 'ACME', SIZE: 7, SLOW: 1 };
    const result = await rig.run('finished', {
      from: START + HOUR,
      to: '2024-01-01T03:00Z',
      label: 'Seven',
      parameters,
    });
    assert.deepEqual([rig.payloads('seen'), result.label, result.parameters], [[7, 7], 'Seven', parameters]);
    assert.equal(result.warnings[0], 'The flow does not use the parameter SLOW.');
    assert.throws(() => readRunRequest({ form: 1 }), /form/);
    assert.throws(() => readRunRequest({ parameters: { FAST: {} } }), /FAST must be/);
  });

  it('gives up on a node that never finishes', async () => {
    const flow = { sent: 0, held: 1, heldOnRunClock: () => false, culprit: () => 'It is stuck.' };
    const settling = new Settling(flow, new RunClock(), new AbortController().signal, 20);
    await assert.rejects(settling.settled(), /does not settle at 1970.*It is stuck/);
  });

  it('says which setting or node keeps it from running', async () => {
    const failure = async (nodes, settings) => {
      await rig.start(nodes, ROWS, settings);
      return (await rig.run('failed')).error;
    };
    assert.match(await failure({}), /no candles to play/);
    assert.match(await failure({ candles: candles([], { interval: 'often' }) }), /market node candles.*often/);
    assert.match(await failure({ candles: candles([], { interval: '1m' }) }), /cannot make 1m/);
    assert.match(await failure(scripted({}), { historyFile: 'none.csv' }), /none.csv: there is no such file/);
  });

  const halting = {
    candles: candles(['third']),
    third: code(`if (msg.payload.time < ${START + 2 * HOUR}) return; node.send(msg); await new Promise(() => {});`, [
      'seen',
    ]),
    stop: { type: 'tickwire-control', action: 'stopBacktest' },
    seen: debug,
  };

  it('can be stopped, and gives the result so far', async () => {
    await rig.start(halting, ROWS);
    void rig.next('seen').then(() => rig.node('stop').receive({}));
    const { candles, warnings } = await rig.run('stopped');
    assert.deepEqual([candles, warnings[0]], [3, 'The run was stopped before the end of its history.']);
  });

  it('takes candles from the venue, and dials nothing for a second run', async () => {
    const day = (ago) => new Date(Date.now() - ago * 24 * HOUR).toISOString().slice(0, 10);
    const nodes = scripted({ 0: { ...BUY, symbol: 'BTCUSDT', quantity: 0.01 } });
    nodes.candles.symbols = 'btc/usdt';
    const settings = { from: day(5), to: day(4), paperBalances: '', paperFee: 0.1, paperFeeAsset: 'venue' };
    const first = await rig.backtest(nodes, undefined, settings);
    assert.deepEqual([first.candles, first.fills[0].feeAsset], [48, 'BTC']);
    rig.isOffline = true;
    assert.deepEqual((await rig.run()).fills, first.fills);
  });
});
