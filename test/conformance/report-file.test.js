const assert = require('node:assert/strict');
const { readdirSync, readFileSync, statSync } = require('node:fs');
const { dirname } = require('node:path');
const { KEPT_REPORTS } = require('../../dist/src/connection/diagnostics');
const { forEachVenue } = require('./harness');

const PERSON = 'Zoë Quillfeather';
const rehearsalSaying = (message) => ({ steps: [{ name: 'login', outcome: 'passed', message }], guesses: [] });

/** All that a reader of the file could get out of it. */
function readable(text) {
  const { traffic } = JSON.parse(text);
  const bytes = traffic.map((entry) => Buffer.from(entry.bytes ?? '', 'base64').toString());
  return [text, ...traffic.map((entry) => entry.text), ...bytes].join('\n').toLowerCase();
}

forEachVenue("a rehearsal's file", (bench, venue) => {
  it('holds the traffic of a connection that was already open, and nothing private', async () => {
    bench.exchange.deposit(bench.market.listing.currency, '7654321.37');
    const tokens = [];
    bench.simulator.faults.rewriteReply = (body) => {
      tokens.push(...[...body.matchAll(/_token":"([^"]+)"/g)].map(([, token]) => token));
      return body.replace('"DefaultAccountKey"', `"Name":"${PERSON}",$&`);
    };
    const nodes = { account: { type: 'account' }, market: { type: 'market', symbols: bench.symbol } };
    const flow = await bench.connected(nodes, { format: 'protobuf' });
    const { connection } = flow.node('connection');
    const accounts = await bench.clock.until(connection.query('accounts'));
    const { identity } = await bench.clock.until(connection.diagnose());

    const report = connection.startReport();
    const resting = bench.restingOrder();
    await bench.clock.until(connection.place(resting));
    await bench.clock.until(connection.place(bench.marketOrder()));
    bench.exchange.step();
    await bench.clock.advance(2000);
    const ids = accounts.map(({ id }) => id.replace('[Demo]', '')).filter((id) => /\d/.test(id));
    const given = Object.values(bench.simulator.front.credentials).flatMap((value) => value.split('\n'));
    const secrets = [...given.filter((line) => /^[^-].{5}/.test(line)), ...tokens, ...ids];
    const encodings = (value) => [value, encodeURIComponent(value), Buffer.from(value).toString('hex')];
    const planted = secrets.flatMap(encodings);
    const text = readFileSync(await report.save(rehearsalSaying(`${identity} ${planted.join(' ')}`)), 'utf8');

    const { versions, traffic } = JSON.parse(text);
    assert.equal(versions.node, process.versions.node);
    assert.ok(traffic.some((entry) => entry.event === 'sent' && entry.text.includes(resting.price)));
    assert.ok(traffic.some((entry) => entry.event === 'received' && !entry.earlier && /fill|execut/i.test(entry.text)));
    const amounts = flow.payloads('account', 'balance').flatMap(({ total, available }) => [total, available]);
    const large = amounts.filter((amount) => amount > 1e6).map((amount) => String(Math.floor(amount)));
    const owners = ['Quillfeather', 'demo-user', 'Demo user', 'ent-Key', 'ount-Key', '100200300', '5c0a7e19'];
    const shown = readable(text);
    for (const hidden of [...planted, ...large, ...owners]) {
      const at = shown.indexOf(hidden.toLowerCase());
      assert.equal(at, -1, `${hidden} in ${shown.slice(at - 200, at + 100)}`);
    }
    assert.doesNotMatch(shown, /"signature":"(?!secret-)/);
  });

  if (venue.id !== 'binance') return;

  it('is kept with the last few only, for its owner alone', async () => {
    const { connection } = (await bench.start({})).node('connection');
    let file;
    for (let count = 0; count <= KEPT_REPORTS; count++) {
      file = await connection.startReport().save(rehearsalSaying(''));
      await bench.clock.advance(1);
    }
    assert.deepEqual([readdirSync(dirname(file)).length, statSync(file).mode & 0o777], [KEPT_REPORTS, 0o600]);
  });
});
