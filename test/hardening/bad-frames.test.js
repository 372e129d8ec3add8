const assert = require('node:assert/strict');
const { Peer } = require('../../dist/src/simulator/server');
const { MAX_FRAME_BYTES } = require('../../dist/src/transport/socket');
const { assertShape, forEachVenue } = require('../conformance/harness');

const POLLUTER = '{"__proto__":{"polluted":true},"constructor":{"prototype":{"polluted":true}}}';
const NONSENSE = ['', ' ', '{', 'null', '7', '"text"', '[]', '{}', '[null]', POLLUTER, '['.repeat(100_000)];

/** Each keeps a binary frame's length, or not, as it happens. */
const DAMAGE = {
  truncated: (text) => text.slice(0, text.length / 2),
  'numbers as words': (text) =>
    text.replace(/"?\d+\.\d+"?/g, (number) => `"${'x'.repeat(Math.max(0, number.length - 2))}"`),
  'numbers as objects': (text) => text.replace(/"?\d+\.\d+"?/g, (number) => '{}'.padEnd(number.length)),
  'numbers as empty text': (text) => text.replace(/"?\d+\.\d+"?/g, (number) => '""'.padEnd(number.length)),
  'numbers out of range': (text) => text.replace(/\d+\.\d{3,}/g, (number) => '9e999'.padEnd(number.length, '9')),
  'a __proto__ key': (text) => text.replaceAll('{"', '{"__proto__":{"polluted":true},"'),
};

forEachVenue('bad frames', (bench, venue) => {
  const { symbol } = bench;
  const channels = venue.channels.map((channel) => [channel, { type: 'market', symbols: symbol, channel }]);
  const nodes = {
    ...Object.fromEntries(channels),
    account: { type: 'account' },
    query: { type: 'query', query: 'msg' },
  };
  const { send } = Peer.prototype;
  afterEach(() => (Peer.prototype.send = send));

  async function assertRecovered() {
    const { flow } = bench;
    const bid = bench.priceAt(0.5);
    bench.exchange.setPrice(symbol, bid);
    await flow.next('quote', ({ payload }) => payload.bid === Number(bid));
    for (const [id] of [...channels, ['account']]) {
      for (const { kind, payload } of flow.out(id)) {
        assertShape(kind, payload);
        if (id !== 'account' && payload.price !== null)
          assert.ok(Math.abs(payload.price / bid - 1) < 0.1, JSON.stringify(payload));
      }
    }
    assert.equal({}.polluted, undefined);
    assert.ok(flow.out('control').length < 300, `${flow.out('control').length} control events`);
    // A client cannot answer what it could not read.
    bench.simulator.front.violations.length = 0;
  }

  it('survives nonsense, and recovers', async () => {
    await (await bench.connected(nodes)).next('quote');
    for (const frame of [...NONSENSE.flatMap((text) => [text, Buffer.from(text)]), Buffer.alloc(40, 0xff)]) {
      await bench.clock.until(() => bench.simulator.server.peers.size > 0);
      for (let repeat = 0; repeat < 20; repeat++) bench.simulator.server.broadcast(frame);
      await bench.clock.advance(1000);
    }
    await assertRecovered();
  });

  it('drops a socket that sends an oversized frame, and recovers', async () => {
    await (await bench.connected(nodes)).next('quote');
    bench.simulator.server.broadcast(Buffer.alloc(MAX_FRAME_BYTES + 1, ' '));
    assert.match(
      (await bench.flow.next('control', ({ topic }) => topic === 'disconnected')).payload.message,
      /payload size/i,
    );
    await assertRecovered();
  });

  it('makes no wrong value of damaged frames', async () => {
    await (await bench.connected(nodes)).next('quote');
    for (const damage of Object.values(DAMAGE)) {
      Peer.prototype.send = function (data, options) {
        const binary = typeof data !== 'string';
        send.call(this, binary ? Buffer.from(damage(data.toString('latin1')), 'latin1') : damage(data), options);
      };
      bench.exchange.step();
      bench.exchange.place({ symbol, side: 'buy', type: 'market', quantity: bench.quantity(), timeInForce: 'ioc' });
      await bench.clock.advance(2000);
      Peer.prototype.send = send;
      await bench.clock.advance(40_000);
    }
    await assertRecovered();
    await bench.clock.advance(120_000);
    const fills = bench.flow.payloads('account', 'fill');
    assert.equal(new Set(fills.map(({ id, orderId }) => `${orderId} ${id}`)).size, fills.length);
  });

  it('recovers from damaged HTTP replies at the start', async () => {
    // An empty list is a well-formed answer: that the symbol does not exist.
    const replies = NONSENSE.filter((text) => text !== '[]');
    bench.simulator.faults.rewriteReply = (body, path) => (/token/.test(path) ? body : (replies.shift() ?? body));
    const flow = await bench.start({ ...nodes });
    await bench.clock.until(() => flow.out('quote').length > 0, 3_600_000);
    await assertRecovered();
  });
});
