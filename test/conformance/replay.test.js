const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { replayCommand } = require('../../dist/runner/replay-command');
const { replayReport } = require('../../dist/src');
const { bin } = require('../../package.json');
const { tempFolder } = require('../support/temp-folder');
const { forEachVenue } = require('./harness');

/** How each venue names an order's state in an event. */
const STATUS = /"(X|Status|status)":"(NEW|Placed|OnMarket|submitted|pendingsubmit)"/;
const PRICE = /"(b|bidPrice|Bid|BestBid|bid|price)":(\[?)("?)[\d.]+\3/;

function fileWith(content) {
  const file = join(tempFolder(), 'report.json');
  writeFileSync(file, typeof content === 'string' ? content : JSON.stringify(content));
  return file;
}

async function run(...args) {
  const printed = [];
  return { code: await replayCommand(args, (text) => printed.push(text)), printed: printed.join('\n') };
}

forEachVenue("the replay of a rehearsal's file", (bench, venue) => {
  it('maps its orders and prices, and reports a frame that has been changed', async () => {
    const nodes = { account: { type: 'account' } };
    for (const channel of venue.channels) nodes[channel] = { type: 'market', channel, symbols: bench.symbol };
    const { connection } = (await bench.connected(nodes, { format: 'protobuf' })).node('connection');
    await bench.clock.advance(1000);
    bench.exchange.step();
    const request = { symbol: bench.symbol, orders: true, maxValue: 1e6 };
    const { ok, steps, file } = await bench.clock.until(connection.rehearse(request), 600_000);
    assert.ok(ok, JSON.stringify(steps));

    const { entries, notUnderstood } = await replayReport(file);
    assert.deepEqual(notUnderstood, []);
    const valuesOf = (wanted) =>
      entries.flatMap(({ became }) => became.filter(({ kind }) => kind === wanted).map(({ value }) => value));
    for (const kind of ['instrument', 'quote', 'balance']) assert.ok(valuesOf(kind).length > 0, kind);
    assert.equal(valuesOf('candle').length > 0, venue.builtCandles !== 'all');
    const statuses = valuesOf('order').map(({ symbol, status }) => `${symbol} ${status}`);
    for (const status of ['cancelled', 'filled']) assert.ok(statuses.includes(`${bench.symbol} ${status}`), status);
    const { code, printed } = await run(file);
    assert.equal(code, 0);
    assert.match(printed, /^ {4}order {.*"status":"filled"/m);

    const changes = [
      [STATUS, '"$1":"Levitating"', 'order'],
      [PRICE, '"$1":$2"dear"', 'quote'],
    ];
    for (const [pattern, replacement, kind] of changes) {
      const report = JSON.parse(readFileSync(file, 'utf8'));
      const { index } = entries.find(
        (entry) => entry.became[0]?.kind === kind && pattern.test(report.traffic[entry.index].text),
      );
      report.traffic[index].text = report.traffic[index].text.replace(pattern, replacement);
      const changed = await run(fileWith(report), '--problems');
      assert.equal(changed.code, 1, report.traffic[index].text);
      assert.match(changed.printed, new RegExp(`^#${index} .*\\n +NOT UNDERSTOOD: `));
    }
  });
});

describe('the command tickwire replay', () => {
  const REPORT = { kind: 'tickwire-rehearsal', format: 1, venue: 'binance', traffic: [] };

  it('refuses what is no rehearsal, and says why', async () => {
    const cases = [
      [[], /Name one file/],
      [[join(tempFolder(), 'none')], /Cannot read .*no such file/],
      [[fileWith('{"kind":')], /not JSON, or not whole/],
      [[fileWith({ format: 1, traffic: [] })], /not the file of a rehearsal/],
      [[fileWith({ ...REPORT, traffic: [null] })], /not the file of a rehearsal/],
      [[fileWith({ ...REPORT, format: 2 })], /Update Tickwire/],
      [[fileWith({ ...REPORT, venue: 'constructor' })], /unknown venue/],
    ];
    for (const [args, message] of cases) await assert.rejects(run(...args), message);
    assert.match((await run('--help')).printed, /^Usage: tickwire replay/);
  });

  it('tells apart the replies of two sockets that use one id', async () => {
    const frames = [
      ['sent', { id: 1, method: 'time' }],
      ['sent', { id: 1, method: 'myTrades' }],
      ['received', { id: 1, status: 200, result: { serverTime: 5 } }],
      ['received', { id: 1, status: 200, result: { serverTime: 5 } }],
    ];
    const traffic = frames.map(([event, frame]) => ({ time: '2026', event, where: 'a', text: JSON.stringify(frame) }));
    const outcomes = (await replayReport({ ...REPORT, traffic })).entries.map(({ outcome }) => outcome);
    assert.deepEqual(outcomes, ['understood', 'not understood']);
  });

  it('ends with a true code, and passes no control character on', () => {
    const tickwire = (...args) =>
      spawnSync(process.execPath, [join(__dirname, '../..', bin.tickwire), ...args], { encoding: 'utf8' });
    const traffic = [{ time: '2026-01-01', event: 'received', where: 'host\x1b[2J', text: '<html>' }];
    const failed = tickwire('replay', fileWith({ ...REPORT, traffic }));
    assert.deepEqual([failed.status, failed.stdout.includes('\x1b')], [1, false]);
    const misused = tickwire('replay', '--loud');
    assert.deepEqual([misused.status, /--loud/.test(misused.stderr)], [2, true]);
  });
});
