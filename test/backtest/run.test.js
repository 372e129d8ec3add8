const assert = require('node:assert/strict');
const { readdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { setTimeout: delay } = require('node:timers/promises');
const { RunClock } = require('../../dist/src/backtest/clock');
const { Settling } = require('../../dist/src/backtest/settling');
const { HOUR, randomRows, simulated, START } = require('./flows');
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

  it('waits for the action, and until then its nodes are idle and deny orders', async () => {
    await rig.start(scripted({}), ROWS);
    const refusal = rig.next('errors');
    rig.node('order').receive({ action: 'place', payload: { symbol: 'ACME', ...BUY } });
    assert.equal((await refusal).error.code, 'denied');
    assert.deepEqual([rig.node('tested').connection.state.name, rig.at('result')], ['idle', []]);
  });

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

  it('waits for links, and starts each run with the context and filters as they were', async () => {
    const nodes = {
      candles: candles(['call']),
      call: { type: 'link call', links: ['entry'], to: ['once'] },
      entry: { type: 'link in', to: ['count'] },
      count: code(
        `await null; flow.get('seen').count++; global.set('bought', true); msg.count = flow.get('seen.count'); return msg;`,
        ['back'],
      ),
      back: { type: 'link out', mode: 'return' },
      once: { type: 'rbe', func: 'rbe', property: 'topic', to: ['seen'] },
      seen: debug,
    };
    await rig.start(nodes, ROWS);
    const { flow, global } = rig.node('count').context();
    flow.set('seen', { count: 10 });
    await rig.run();
    await rig.run();
    assert.deepEqual(
      rig.at('seen').map(({ count }) => count),
      [11, 11],
    );
    assert.deepEqual([flow.get('seen'), global.get('bought')], [{ count: 10 }, undefined]);
  });

  it('cannot order on another connection, whatever becomes of its messages', async () => {
    const strip = ['backtest', '_msgid'].map((p) => ({ t: 'delete', p, pt: 'msg' }));
    const nodes = {
      ...liveOrder,
      candles: candles(['anew', 'strip']),
      anew: code(`await null; return ${newOrderMessage};`, ['real']),
      strip: { type: 'change', rules: strip, to: ['anew'] },
      run: { type: 'tickwire-control', action: 'backtest', events: [], to: ['result', 'anew'] },
    };
    await rig.backtest(nodes, ROWS);
    while (rig.at('errors').length < 2 * ROWS.length + 1) await rig.next('errors');
    assert.deepEqual([...new Set(rig.at('errors').map(({ error }) => error.code))], ['denied']);
    assert.deepEqual(rig.at('placed'), []);
  });

  it('leaves a live flow working, also through the nodes that they share', async () => {
    const nodes = {
      ...liveOrder,
      candles: candles(['shared']),
      shared: code(`if (msg.payload === 'live') return ${newOrderMessage}; await global.get('gate');`, ['real']),
    };
    await rig.start(nodes, ROWS);
    const placed = rig.next('placed');
    const gate = {
      then: (resolve) => (
        rig.at('placed').length === 0 && rig.node('shared').receive({ payload: 'live' }),
        placed.then(resolve)
      ),
    };
    rig.node('shared').context().global.set('gate', gate);
    await rig.run();
    assert.deepEqual(
      rig.at('placed').map(({ backtest, payload }) => [backtest, payload.status]),
      [[undefined, 'filled']],
    );
  });

  const notifying = {
    candles: candles(['text', 'later', 'complain']),
    complain: code(`node.error('Oh no', {});`),
    catch: { type: 'catch', to: ['phone'] },
    text: code(`return { payload: 'Hello' };`, ['phone']),
    later: { type: 'delay', pauseType: 'delay', timeout: 300, timeoutUnits: 'milliseconds', to: ['phone', 'alert'] },
    alert: { type: 'tickwire-alert', rule: 'above', level: 1e9 },
    status: { type: 'status', scope: ['candles'], to: ['during'] },
    during: code(`if (/ACME/.test(msg.status.text)) return msg;`, ['phone']),
    run: { type: 'tickwire-control', action: 'backtest', to: ['only', 'phone'] },
    only: code(`if (msg.topic === 'backtest-finished') return msg;`, ['result']),
    phone: { type: 'phone' },
  };

  it('sends nothing outside but its result, not even after a Delay, of which it warns', async () => {
    const { warnings } = await rig.backtest(notifying, ROWS);
    assert.match(warnings.join(), /delay node later runs on real time/);
    const live = rig.next('phone');
    rig.node('later').receive({ topic: 'live' });
    await live;
    assert.deepEqual(
      rig.at('phone').map(({ topic }) => topic),
      ['backtest-finished', 'live'],
    );
  });

  it('does not fill the queue of a rate limit that only leads outside', async () => {
    const limit = {
      type: 'delay',
      pauseType: 'rate',
      rate: 1,
      nbRateUnits: 1,
      rateUnits: 'hour',
      to: ['phone', 'errors'],
    };
    await rig.backtest({ candles: candles(['limit']), limit, phone: { type: 'phone' } }, ROWS);
    const live = rig.next('phone');
    rig.node('limit').receive({ topic: 'live' });
    assert.equal((await live).topic, 'live');
  });

  it('lets no late or split message order, also with backtestOutputs', async () => {
    const nodes = {
      ...liveOrder,
      candles: candles(['later']),
      later: { type: 'delay', pauseType: 'delay', timeout: 150, timeoutUnits: 'milliseconds', to: ['split'] },
      run: { type: 'tickwire-control', action: 'backtest', events: [], to: ['result', 'split'] },
      split: { type: 'split', to: ['anew'] },
      anew: code(`return ${newOrderMessage};`, ['real']),
    };
    await rig.backtest(nodes, ROWS, { backtestOutputs: true });
    await delay(250);
    assert.deepEqual([rig.at('placed'), rig.at('errors')[0].error.code], [[], 'denied']);
  });

  it('lets no part of its result order', async () => {
    const nodes = {
      ...liveOrder,
      run: { type: 'tickwire-control', action: 'backtest', events: [], to: ['result', 'list'] },
      candles: candles([]),
      list: code('return { payload: [1] };', ['split']),
      split: { type: 'split', to: ['make'] },
      make: code(`return ${newOrderMessage};`, ['real']),
    };
    await rig.start(nodes, ROWS);
    const answer = Promise.race([rig.next('placed'), rig.next('errors')]);
    await rig.run();
    assert.match((await answer).error?.message ?? 'placed', /comes from a backtest/);
  });

  it('keeps late errors and late writes to the context to itself', async () => {
    const nodes = {
      candles: candles(['call', 'timer']),
      call: { type: 'link call', links: ['entry'], timeout: '0.15' },
      entry: { type: 'link in' },
      timer: code(`setTimeout(() => flow.set('signal', 'buy'), 150);`),
      catch: { type: 'catch', to: ['phone'] },
      phone: { type: 'phone' },
    };
    await rig.backtest(nodes, ROWS);
    await delay(250);
    assert.deepEqual([rig.at('phone'), rig.node('run').context().flow.get('signal')], [[], undefined]);
  });

  it('empties a Join node for the next run, and stays out of one that a live flow feeds', async () => {
    const join = { type: 'join', mode: 'custom', build: 'array', count: 4, to: ['seen'] };
    const nodes = { candles: candles(['join'], { output: 'price' }), join, seen: debug };
    await rig.backtest(nodes, ROWS);
    await rig.run();
    const firstFour = ROWS.slice(0, 4).map((row) => row[3]);
    assert.deepEqual(rig.payloads('seen'), [firstFour, firstFour]);

    const { warnings } = await rig.backtest({ ...nodes, live: { type: 'inject', to: ['join'] } }, ROWS);
    assert.match(warnings.join(), /join node join gets messages from outside the run/);
    assert.deepEqual(rig.at('seen'), []);
  });

  it('sends outside with backtestOutputs', async () => {
    await rig.backtest(notifying, ROWS, { backtestOutputs: true });
    assert.equal(rig.payloads('phone').filter((payload) => payload === 'Hello').length, ROWS.length);
  });

  it('warns of an Inject node that leads to an order', async () => {
    const injects = {
      weekly: { type: 'inject', name: 'Weekly', to: ['script'] },
      press: { type: 'inject', to: ['run'] },
    };
    const { warnings } = await rig.backtest(scripted({ 0: BUY }, injects), ROWS);
    assert.deepEqual(
      warnings.map((warning) => warning.split(' runs on real time')[0]),
      ['The inject node "Weekly" (weekly)'],
    );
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

  it('refuses a second run meanwhile, and ends on a deploy of any node', async () => {
    await rig.start(halting, ROWS);
    rig.node('run').receive({});
    await rig.next('seen');
    const refusal = rig.next('errors');
    rig.node('run').receive({});
    assert.match((await refusal).error.message, /already running/);
    const { backtest } = rig.node('tested');
    await rig.deploy(
      rig.flow.map((node) => (node.id === 'third' ? { ...node, func: 'return null;' } : node)),
      'nodes',
    );
    while (backtest.isRunning) await delay(1);
    assert.deepEqual([backtest.progress().state, rig.hooked, rig.at('result')], ['stopped', [], []]);
    assert.equal((await rig.run()).candles, ROWS.length);
  });

  it('takes candles from the venue, and dials nothing for a second run', async () => {
    const day = (ago) => new Date(Date.now() - ago * 24 * HOUR).toISOString().slice(0, 10);
    const nodes = scripted({ 0: { ...BUY, symbol: 'BTCUSDT', quantity: 0.01 } });
    nodes.candles.symbols = 'btc/usdt';
    const settings = { from: day(5), to: day(4), paperBalances: '', paperFee: 0.1, paperFeeAsset: 'venue' };
    const first = await rig.backtest(nodes, undefined, settings);
    assert.deepEqual([first.candles, first.fills[0].feeAsset], [48, 'BTC']);
    rig.node('tested').connection.command('disconnect');
    assert.deepEqual((await rig.run()).fills, first.fills);
  });
});
