const assert = require('node:assert/strict');
const { readdirSync, readFileSync, statSync } = require('node:fs');
const { dirname } = require('node:path');
const { KEPT_REPORTS } = require('../../dist/src/connection/diagnostics');
const { forEachVenue } = require('./harness');

const NODES = {
  order: { type: 'order', action: 'msg' },
  account: { type: 'account' },
  query: { type: 'query', query: 'msg' },
};

forEachVenue('diagnostics', (bench, venue) => {
  async function save() {
    await bench.flow.send('control', { action: 'diagnostics' });
    await bench.clock.advance(10);
    const { message, detail } = bench.flow.payloads('control').findLast((event) => event.detail?.file);
    assert.ok(message.includes(detail.file), message);
    return detail.file;
  }

  it('hold the traffic of an order, and no secret, account id or balance', async () => {
    const { currency } = bench.market.listing;
    bench.exchange.deposit(currency, '7654321.37');
    const tokens = [];
    bench.simulator.faults.rewriteReply = (body) => {
      tokens.push(...[...body.matchAll(/_token":"([^"]+)"/g)].map(([, token]) => token));
      return body;
    };
    const flow = await bench.connected(
      { ...NODES, market: { type: 'market', symbols: bench.symbol } },
      { trace: true },
    );
    const { connection } = flow.node('connection');
    const resting = bench.restingOrder();
    await flow.send('order', { action: 'place', payload: resting });
    await flow.send('order', { action: 'place', payload: bench.marketOrder() });
    for (let step = 0; step < 100; step++) bench.exchange.step();
    await bench.clock.advance(5000);
    const accounts = await bench.clock.until(connection.query('accounts'));
    const text = readFileSync(await save(), 'utf8');

    const { versions, settings, traffic } = JSON.parse(text);
    assert.deepEqual([versions.node, settings.venue], [process.versions.node, venue.id]);
    const sent = traffic.filter(({ event }) => event === 'sent');
    assert.ok(
      sent.some((entry) => entry.text.includes(resting.price)),
      'the order is there, with its price',
    );
    assert.ok(
      traffic.some((entry) => entry.text.includes('[amount]')),
      'a balance was traced',
    );
    const amounts = flow.payloads('account', 'balance').flatMap(({ total, available }) => [total, available]);
    const large = amounts.filter((amount) => amount > 1e6).map((amount) => String(Math.floor(amount)));
    assert.ok(large.length > 0);
    const secrets = Object.values(bench.simulator.front.credentials).flatMap((value) =>
      value.split('\n').filter((line) => line.length > 5),
    );
    const ids = accounts.map(({ id }) => id).filter((id) => /\d/.test(id));
    for (const hidden of [...secrets, ...tokens, ...ids, ...large]) {
      const leak = traffic.find((entry) => `${entry.where} ${entry.text}`.includes(hidden));
      assert.ok(
        !text.includes(hidden) && !text.includes(encodeURIComponent(hidden)),
        `${hidden} in ${JSON.stringify(leak)}`,
      );
    }
  });

  it('hold no traffic unless asked, and only the last few are kept', async () => {
    await bench.connected({});
    let file;
    for (let count = 0; count <= KEPT_REPORTS; count++) file = await save();
    assert.match(JSON.parse(readFileSync(file, 'utf8')).traffic, /Not recorded/);
    assert.deepEqual([readdirSync(dirname(file)).length, statSync(file).mode & 0o777], [KEPT_REPORTS, 0o600]);
  });
});
