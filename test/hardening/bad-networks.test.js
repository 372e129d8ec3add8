const assert = require('node:assert/strict');
const { startSimulator } = require('../../dist/src/simulator');
const { forEachVenue } = require('../conformance/harness');

const HOUR = 3_600_000;

forEachVenue('bad networks', (bench) => {
  const { symbol } = bench;
  const nodes = { market: { type: 'market', symbols: symbol }, account: { type: 'account' }, order: { type: 'order' } };
  const outage = async () =>
    (await bench.flow.next('control', ({ topic }) => topic === 'disconnected')).payload.message;
  const connected = (limitMs) =>
    bench.clock.until(() => bench.flow.node('connection').connection.state.name === 'connected', limitMs);

  async function assertWorks() {
    await connected(HOUR);
    const bid = bench.priceAt(1);
    bench.exchange.setPrice(symbol, bid);
    await bench.flow.next('market', ({ payload }) => payload.bid === Number(bid));
    const { payload } = await bench.flow.send('order', { payload: bench.marketOrder() });
    await bench.flow.next('account', (msg) => msg.kind === 'fill' && msg.payload.orderId === payload.id);
  }

  it('starts with no network, denies orders meanwhile, and connects when it is back', async () => {
    const { server } = bench.simulator;
    const port = Number(new URL(server.httpUrl).port);
    await server.close();
    const flow = await bench.start(nodes);
    assert.match(await outage(), /ECONNREFUSED/);
    assert.equal((await flow.fail('order', { payload: bench.marketOrder() })).code, 'denied');
    await bench.clock.advance(600_000);
    assert.ok(flow.out('control').length < 12, bench.events().join());
    await server.listen(port);
    await assertWorks();
    assert.equal(bench.exchange.orders.size, 1);
  });

  it('gives up a handshake that hangs, and tries again', async () => {
    bench.simulator.faults.silent = true;
    await bench.start(nodes);
    assert.match(await outage(), /within \d+ s|not connected/);
    bench.simulator.faults.silent = false;
    await assertWorks();
  });

  it('backs off from a venue that accepts and drops in a loop', async () => {
    await bench.connected(nodes);
    const { server } = bench.simulator;
    const { onUpgrade } = server;
    const drop = (opened) => (peer) => (opened(peer), peer.socket.terminate());
    server.onUpgrade = (upgrade) => onUpgrade({ ...upgrade, accept: (opened) => upgrade.accept(drop(opened)) });
    server.dropSockets();
    await bench.clock.advance(300_000);
    assert.ok(server.upgradeCount < 50, `${server.upgradeCount} attempts in five minutes`);
    server.onUpgrade = onUpgrade;
    await assertWorks();
  });

  it('waits long after a refusal that retrying cannot mend, and names it', async () => {
    await bench.connected(nodes);
    const { server, faults } = bench.simulator;
    faults.refuseWith = 451;
    const before = server.upgradeCount;
    server.dropSockets();
    await bench.clock.advance(240_000);
    assert.ok(server.upgradeCount - before <= 4, `${server.upgradeCount - before} attempts`);
    assert.match(bench.flow.node('connection').connection.state.error.message, /451/);
    faults.refuseWith = null;
    await bench.flow.send('control', { action: 'connect' });
    await connected(10_000);
  });

  for (const jump of [HOUR, -HOUR]) {
    it(`streams and trades after this machine's clock jumps by ${jump / HOUR} h`, async () => {
      await bench.simulator.close();
      bench.simulator = await startSimulator(bench.venue.id, { clock: bench.clock.steady(), stepMs: 0, seed: 1 });
      await bench.connected(nodes);
      await assertWorks();
      bench.clock.jump(jump);
      await bench.clock.advance(20_000);
      await assertWorks();
      await bench.clock.advance(HOUR / 2);
      await assertWorks();
    });
  }
});
