const assert = require('node:assert/strict');
const { readFileSync, writeFileSync } = require('node:fs');
const helper = require('node-red-node-test-helper');
const tickwire = require('../../dist/nodes/tickwire');
const { startSimulator } = require('../../dist/src/simulator');
const { useCoreRig } = require('../support/core-rig');
const { virtualTime } = require('../support/flow');
const { tempFolder } = require('../support/temp-folder');
const { onVenues } = require('../trading/helpers');
const { linesOf, roundTrip, tradeIds, TRADES_FILE } = require('./helpers');

const COLUMNS =
  'id,strategy,symbol,side,status,quantity,entryTime,entryPrice,exitTime,exitPrice,exitReason,fees,profit,profitPercent,currency,estimated,paper,entryDate,exitDate';

onVenues('the trades query', (rig) => {
  for (const trading of ['venue', 'paper']) {
    it(`gives closed and open trades on ${trading}, also after a restart with the venue offline`, async () => {
      await rig.open({ trading });
      const seen = rig.account({ kinds: 'closedTrade, fill' });
      await roundTrip(rig, 'first');
      await rig.act('place', rig.marketOrder({ clientOrderId: 'second' }));
      await rig.clock.advance(3000);
      const rows = await rig.ask('trades');
      const [bought, sold, boughtAgain] = seen.payloads('fill');
      assert.deepEqual(
        rows.map((row) => [row.id, row.status, row.entryPrice, row.exitPrice, row.paper]),
        [
          ['first', 'closed', bought.price, sold.price, trading === 'paper'],
          ['second', 'open', boughtAgain.price, null, trading === 'paper'],
        ],
      );
      assert.deepEqual(seen.payloads('closedTrade'), [rows[0]]);
      assert.deepEqual(await tradeIds(rig, { symbol: rig.symbol.toLowerCase() }), ['first', 'second']);

      rig.faults.refuseWith = 503;
      await rig.open({ trading });
      assert.deepEqual(await rig.ask('trades', { symbol: rig.symbol.toLowerCase() }), rows);
      assert.deepEqual(await rig.ask('trades', { symbol: rig.symbol.split(/[:.]/)[0] }), rows);
      assert.deepEqual(await rig.ask('trades', { symbol: rig.otherSymbol }), []);
    });
  }
});

describe('the arguments of the trades query', () => {
  const rig = useCoreRig('binance');

  it('choose a closed trade by its exit and an open one by its entry, and sort by entry', async () => {
    await rig.open();
    await rig.act('place', rig.marketOrder({ clientOrderId: 'held' }));
    await rig.clock.advance(1000);
    await roundTrip(rig, 'done', 'ETHUSDT');
    const [held, done] = await rig.ask('trades');
    for (const [args, ids] of [
      [{ status: 'Open' }, ['held']],
      [{ status: 'closed' }, ['done']],
      [{ status: 'any', symbol: '', from: null }, ['held', 'done']],
      [{ symbol: 'binance:eth/usdt' }, ['done']],
      [{ from: done.exitDate }, ['done']],
      [{ from: done.exitTime + 1 }, []],
      [{ to: done.exitTime - 1 }, ['held']],
      [{ from: held.entryTime, to: held.entryTime }, ['held']],
      [{ to: held.entryTime - 1 }, []],
    ]) {
      assert.deepEqual(await tradeIds(rig, args), ids, JSON.stringify(args));
    }
  });

  it('find a strategy, and a symbol that the venue no longer lists', async () => {
    await rig.open();
    await roundTrip(rig, 'plain');
    await rig.shut();
    const [header, trade] = linesOf(rig.file(TRADES_FILE));
    const other = { ...trade, key: 'other', id: 'delisted', symbol: 'GONEUSDT', strategy: 'dip' };
    writeFileSync(rig.file(TRADES_FILE), [header, trade, other].map((line) => `${JSON.stringify(line)}\n`).join(''));
    await rig.open();
    await rig.ask('balances');
    assert.deepEqual(await tradeIds(rig, { strategy: 'dip' }), ['delisted']);
    assert.deepEqual(await tradeIds(rig, { symbol: 'GONEUSDT' }), ['delisted']);
    await rig.fails(rig.ask('trades', { symbol: 'BTCUSDX' }), 'config', /Unknown symbol.*BTCUSDT/);
  });

  it('are refused with what is wrong', async () => {
    await rig.open();
    await rig.fails(rig.ask('trades', { status: 'filled' }), 'config', /status cannot be "filled": use open, closed/);
    await rig.fails(rig.ask('trades', { from: 'yesterday' }), 'config', /from "yesterday" is not a time/);
    await rig.fails(rig.ask('trades', { from: '2026-02-01', to: '2026-01-01' }), 'config', /later than "to"/);
    await rig.fails(rig.ask('trades', { strategy: {} }), 'config', /strategy/);
  });
});

describe('the account kind closedTrade', () => {
  const rig = useCoreRig('binance');

  it('goes only to listeners that name it, through their filters', async () => {
    await rig.open();
    const kinds = 'closedTrade';
    const passing = [{ kinds }, { kinds, sides: 'buy', symbols: 'btc/usdt', statuses: 'open', origin: 'tickwire' }];
    const barring = [{}, { kinds, sides: 'sell' }, { kinds, symbols: 'ETHUSDT' }, { kinds, origin: 'elsewhere' }];
    const listeners = [...passing, ...barring].map((options) => rig.account(options));
    await roundTrip(rig, 'one');
    assert.deepEqual(
      listeners.map((seen) => seen.payloads(kinds).length),
      [1, 1, 0, 0, 0, 0],
    );
  });

  it('comes again, marked, after a crash between the journal and the flow, and then no more', async () => {
    const options = { id: 'node', kinds: 'closedTrade' };
    let atTheCrash;
    await rig.open();
    const message = () => (atTheCrash = readFileSync(rig.file(/^journal.*\.jsonl$/)));
    rig.connection.watchAccount(options, { message, error: assert.ifError });
    await roundTrip(rig, 'one');
    await rig.shut();
    writeFileSync(rig.file(/^journal.*\.jsonl$/), atTheCrash);
    for (const expected of [[['one', true]], []]) {
      await rig.open();
      const seen = rig.account(options);
      await rig.ready();
      await rig.clock.advance(3000);
      assert.deepEqual(
        seen.messages.map(({ payload, redelivered }) => [payload.id, redelivered]),
        expected,
      );
      assert.deepEqual(await tradeIds(rig), ['one']);
    }
  });
});

describe('the query node, wired to a csv node', () => {
  let clock, restore, simulator;

  beforeEach(async () => {
    ({ clock, restore } = virtualTime());
    simulator = await startSimulator('binance', { clock, stepMs: 0, seed: 1 });
  });

  afterEach(async () => {
    await clock.until(Promise.resolve(helper.unload()));
    await simulator.close();
    restore();
  });

  it('writes a line for each trade that the form asks for', async () => {
    const { addresses, credentials } = simulator.front;
    const node = (id, type, wiredTo, more) => ({ id, type, z: 'tab', x: 0, y: 0, wires: [wiredTo], ...more });
    const flow = [
      { id: 'tab', type: 'tab' },
      { id: 'c', type: 'tickwire-connection', venue: 'binance', environment: 'custom', trading: 'venue', ...addresses },
      node('order', 'tickwire-order', ['out'], { connection: 'c' }),
      node('query', 'tickwire-query', ['csv'], { connection: 'c', query: 'trades', tradeStatus: 'closed' }),
      node('csv', 'csv', ['out'], { spec: 'rfc', sep: ',', hdrout: 'all', ret: '\\n', temp: '' }),
      node('out', 'helper', []),
    ];
    helper.settings({ userDir: tempFolder() });
    await helper.load([tickwire, require('@node-red/nodes/core/parsers/70-CSV')], flow, { c: credentials });
    const send = (id, payload) => {
      const answer = new Promise((resolve) => helper.getNode('out').once('input', resolve));
      helper.getNode(id).receive({ payload });
      return clock.until(answer);
    };
    const order = { symbol: 'BTCUSDT', type: 'market', quantity: 0.01 };
    await send('order', { ...order, side: 'buy', clientOrderId: 'sold' });
    await send('order', { ...order, side: 'buy', clientOrderId: 'held' });
    await send('order', { ...order, side: 'sell' });
    await clock.advance(1000);
    const [header, ...lines] = (await send('query', 0)).payload.trim().split('\n');
    assert.match((await send('query', { status: 'open' })).payload, /\nheld,[^\n]*\n$/);
    assert.equal(header, COLUMNS);
    assert.equal(lines.length, 1);
    assert.match(
      lines[0],
      /^sold,null,BTCUSDT,buy,closed,0.00999,.*,signal,.*,USDT,false,false,[\dT:.-]+Z,[\dT:.-]+Z$/,
    );
  });
});
