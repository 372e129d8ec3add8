const assert = require('node:assert/strict');
const { setImmediate: nextTurn } = require('node:timers/promises');
const { events } = require('@node-red/util');
const fc = require('fast-check');
const helper = require('node-red-node-test-helper');
const { forEachVenue } = require('../conformance/harness');
const { flowOf } = require('../support/flow');

const DEPLOYS = Number(process.env.DEPLOYS ?? 25);

const listenerCount = (emitter) => emitter.eventNames().reduce((sum, name) => sum + emitter.listenerCount(name), 0);
const resources = () => ({
  handles: process
    .getActiveResourcesInfo()
    .filter((name) => /TCP|Timeout/.test(name))
    .sort(),
  listeners: [process, events].map(listenerCount),
});

forEachVenue('lifecycle', (bench) => {
  const { symbol } = bench;
  const nodes = (throttle) => ({
    control: { type: 'control' },
    market: { type: 'market', symbols: symbol },
    book: { type: 'market', symbols: symbol, channel: 'book', throttle },
    account: { type: 'account', name: `account ${throttle}` },
    order: { type: 'order', name: `order ${throttle}` },
    query: { type: 'query', symbol },
  });

  it(`leaves no socket, timer or listener after ${DEPLOYS} deploys at random moments`, async function () {
    this.timeout(30_000 + DEPLOYS * 300);
    const { clock } = bench;
    const flow = await bench.start({});
    await flow.deploy('full', {});
    await clock.advance(1000);
    const before = resources();
    const step = fc.record({
      type: fc.constantFrom('full', 'flows', 'nodes'),
      editConnection: fc.boolean(),
      turns: fc.nat(30),
      pauseMs: fc.constantFrom(0, 0, 0, 200, 7000),
    });
    let name = 0;
    for (const [index, { type, editConnection, turns, pauseMs }] of fc
      .sample(step, { seed: 8, numRuns: DEPLOYS })
      .entries()) {
      if (editConnection) name++;
      // Not through `flow.deploy`, which would wait for the sockets to settle.
      const [deployed, credentials] = flowOf(nodes(index), bench.settings({ name }));
      await helper.setFlows(deployed, type, credentials);
      flow.node('query').receive({});
      bench.exchange.step();
      for (let turn = 0; turn < turns; turn++) await nextTurn();
      if (pauseMs > 0) await clock.advance(pauseMs);
    }
    const bid = bench.priceAt(1);
    bench.exchange.setPrice(symbol, bid);
    await flow.next('market', ({ payload }) => payload.bid === Number(bid));
    await flow.deploy('full', {});
    await clock.advance(1000);
    assert.equal(bench.simulator.server.peers.size, 0);
    assert.deepEqual(resources(), before);
    // A venue may count a user's own deploys against its limits.
    bench.simulator.front.violations.length = 0;
  });

  it("does not interrupt other nodes' streams in a modified-nodes deploy", async () => {
    const flow = await bench.connected(nodes(0));
    await flow.next('book');
    await bench.clock.advance(5000);
    const [sockets, seen, quotes] = [bench.simulator.server.upgradeCount, bench.events(), flow.out('market').length];
    const [market, books] = [flow.node('market'), flow.out('book').length];
    await flow.deploy('nodes', nodes(100), bench.settings());
    await bench.clock.until(() => flow.out('book').length > books);
    await bench.clock.advance(10_000);
    assert.equal(flow.node('market'), market);
    assert.deepEqual(
      [bench.simulator.server.upgradeCount, bench.events(), flow.out('market').length],
      [sockets, seen, quotes],
    );
    bench.exchange.setPrice(symbol, bench.priceAt(1));
    await bench.clock.until(() => flow.out('market').length > quotes);
  });
});
