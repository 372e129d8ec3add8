const assert = require('node:assert/strict');
const { readdirSync, readFileSync, statSync } = require('node:fs');
const { join } = require('node:path');
const { VENUES } = require('../../dist/src');
const { startSimulator } = require('../../dist/src/simulator');
const { Bench } = require('../conformance/harness');
const { startNodeRed } = require('../support/node-red-process');

const READER = { username: 'reader', permissions: 'read' };
const GUARDED_ROUTES = ['test', 'symbols', 'paper/reset', 'login/start', 'login/finish', 'login/status'];

/** A subflow that holds its own connection, all of whose settings and credentials are variables. */
function subflowFor(bench) {
  const { venue, credentials, ...settings } = bench.settings();
  const variable = (name) => `${venue}_${name}`;
  const asVariables = (fields) =>
    Object.fromEntries(Object.keys(fields).map((name) => [name, `\${${variable(name)}}`]));
  const [z, connection] = [`${venue}-subflow`, `${venue}-connection`];
  const node = (type, properties) => ({
    id: `${venue}-${type}`,
    type: `tickwire-${type}`,
    z,
    x: 0,
    y: 0,
    connection,
    ...properties,
  });
  const nodes = [
    node('market', { symbols: '${SYMBOL}', raw: true }),
    node('account', { raw: true }),
    node('control'),
    node('order'),
  ];
  const ports = {
    in: [{ wires: [{ id: `${venue}-order` }] }],
    out: [{ wires: nodes.map(({ id }) => ({ id, port: 0 })) }],
  };
  const onTab = { z: 'tab', x: 0, y: 0 };
  return {
    flows: [
      { id: z, type: 'subflow', name: venue, ...ports },
      { id: connection, type: 'tickwire-connection', z, venue, ...asVariables(settings) },
      ...nodes.map((item) => ({ ...item, wires: [[]] })),
      {
        id: `${venue}-instance`,
        type: `subflow:${z}`,
        ...onTab,
        env: [{ name: 'SYMBOL', type: 'str', value: bench.symbol }],
        wires: [[venue]],
      },
      { id: `${venue}-inject`, type: 'inject', ...onTab, wires: [[`${venue}-instance`]] },
      { id: venue, type: 'debug', ...onTab },
    ],
    credentials: [connection, asVariables(credentials)],
    env: Object.entries({ ...settings, ...credentials }).map(([name, value]) => [variable(name), value]),
  };
}

describe('in a real Node-RED, at trace level, with connections in subflows and ${ENV} values', () => {
  const benches = VENUES.map(({ declaration }) => new Bench(declaration));
  const bearerTokens = new Set();
  let nodeRed;

  before(async () => {
    for (const bench of benches) {
      bench.simulator = await startSimulator(bench.venue.id, { seed: 1, stepMs: 0 });
      const { server } = bench.simulator;
      const { onUpgrade } = server;
      server.onUpgrade = (upgrade) => {
        if (upgrade.headers.authorization) bearerTokens.add(upgrade.headers.authorization.split(' ').at(-1));
        onUpgrade(upgrade);
      };
    }
    const parts = benches.map(subflowFor);
    nodeRed = await startNodeRed({
      flows: [{ id: 'tab', type: 'tab' }, ...parts.flatMap(({ flows }) => flows)],
      credentials: Object.fromEntries(parts.map(({ credentials }) => credentials)),
      env: Object.fromEntries(parts.flatMap(({ env }) => env)),
      settings: { logging: { console: { level: 'trace', audit: true } } },
    });
  });
  after(async () => {
    await nodeRed?.stop();
    for (const { simulator } of benches) await simulator.close();
  });

  for (const bench of benches) {
    it(`quotes and trades on ${bench.venue.label}`, async () => {
      const { id } = bench.venue;
      assert.equal((await nodeRed.message(id, ({ kind }) => kind === 'quote')).topic, bench.symbol);
      await nodeRed.message(id, ({ topic }) => topic === 'connected');
      await nodeRed.inject(`${id}-inject`, { payload: bench.marketOrder() });
      assert.equal((await nodeRed.message(id, ({ kind }) => kind === 'fill')).payload.quantity, +bench.quantity());
    });
  }

  it('shows no secret in the log, a message, a status, the flows or a journal', async () => {
    for (const { simulator, venue } of benches) {
      simulator.faults.refuseWith = 401;
      simulator.server.dropSockets();
      await nodeRed.message(venue.id, ({ topic }) => topic === 'disconnected');
    }
    const folder = join(nodeRed.userDir, 'tickwire');
    const files = readdirSync(folder, { recursive: true })
      .map((name) => join(folder, name))
      .filter((path) => statSync(path).isFile());
    assert.deepEqual([...new Set(files.map((path) => statSync(path).mode & 0o777))], [0o600]);
    const stored = files.filter((path) => !/(login|token)[^/]*$/.test(path)).map((path) => readFileSync(path, 'utf8'));
    const flows = await (await fetch(`${nodeRed.url}/flows`)).text();
    const seen = JSON.stringify([nodeRed.log, nodeRed.messages, nodeRed.statuses, flows, stored]);
    const secrets = [
      ...benches.flatMap(({ simulator }) => Object.values(simulator.front.credentials)),
      ...bearerTokens,
    ];
    assert.ok(bearerTokens.size > 0 && stored.length >= benches.length);
    // A key's second line is past its header.
    for (const secret of secrets) assert.ok(!seen.includes(secret.split('\n')[2] ?? secret), secret);
  });
});

describe('admin routes under adminAuth', () => {
  let nodeRed;
  before(async () => {
    const adminAuth = { type: 'credentials', users: [], default: READER };
    nodeRed = await startNodeRed({ flows: [], settings: { adminAuth } });
  });
  after(() => nodeRed?.stop());

  it('refuses a caller who may only read', async () => {
    assert.equal((await fetch(`${nodeRed.url}/flows`)).status, 200);
    for (const route of GUARDED_ROUTES) {
      const request = { method: 'POST', headers: { 'Content-Type': 'application/json' }, body: '{}' };
      assert.equal((await fetch(`${nodeRed.url}/tickwire/${route}`, request)).status, 401, route);
    }
  });
});
