const assert = require('node:assert/strict');
const { TickwireError } = require('../../dist/src');
const { Faults } = require('../../dist/src/simulator/faults');
const { LoopbackServer } = require('../../dist/src/simulator/server');
const { Calls } = require('../../dist/src/transport/calls');
const { SupervisedSocket } = require('../../dist/src/transport/supervisor');
const { VirtualClock, settle } = require('../support/virtual-clock');

describe('supervised socket', () => {
  let clock, faults, server, supervised, states, errors, received;

  beforeEach(async () => {
    clock = new VirtualClock();
    faults = new Faults(clock);
    server = new LoopbackServer(faults);
    server.onUpgrade = (upgrade) => upgrade.accept(() => undefined);
    await server.listen(0);
    [states, errors, received] = [[], [], []];
  });

  afterEach(async () => {
    await supervised.close();
    await clock.until(() => server.peers.size === 0);
    await server.close();
    assert.equal(clock.pendingTimers, 0);
  });

  function supervise(plan) {
    const link = {
      connecting: () => states.push('connecting'),
      up: () => states.push('up'),
      down: (error) => states.push('down') && errors.push(error),
      release: () => states.push('released'),
    };
    const basics = {
      request: () => ({ url: server.socketUrl }),
      opened: async () => undefined,
      message: (data) => received.push(String(data)),
    };
    supervised = new SupervisedSocket({ ...basics, ...plan }, link, clock);
  }
  const ups = (count) => clock.until(() => states.filter((state) => state === 'up').length === count, 400_000);

  it('reconnects after a drop', async () => {
    supervise();
    await ups(1);
    server.dropSockets();
    await ups(2);
    server.broadcast('hello');
    await clock.until(() => received.length > 0);
    assert.deepEqual(states, ['connecting', 'up', 'down', 'connecting', 'up']);
    assert.equal(errors[0].facts.closeCode, 1006);
  });

  it('gives up on a handshake that hangs', async () => {
    faults.silent = true;
    supervise();
    assert.match((await clock.until(() => errors[0])).message, /did not finish the handshake within 15 s/);
    faults.silent = false;
    await ups(1);
  });

  it('keeps a quiet socket that answers pings, and drops one that does not', async () => {
    supervise();
    await clock.advance(300_000);
    clock.jump(3_600_000);
    await clock.advance(60_000);
    assert.deepEqual(errors, []);
    faults.silent = true;
    assert.match((await clock.until(() => errors[0], 61_000)).message, /silent for 40 s/);
  });

  it('names the HTTP status of a refusal that retrying cannot mend, and retries it slowly', async () => {
    faults.refuseWith = 451;
    supervise();
    await clock.advance(290_000);
    assert.equal(server.upgradeCount, 1);
    await assert.rejects(supervised.ready(), /HTTP 451/);
    faults.refuseWith = null;
    await ups(1);
  });

  it('names the cause of a network error', async () => {
    const url = server.socketUrl.replace('127.0.0.1', 'localhost');
    await server.close();
    server = new LoopbackServer(faults);
    supervise({ request: () => ({ url }) });
    assert.match((await clock.until(() => errors[0])).message, /ECONNREFUSED.*Nothing listens/);
  });

  it('backs off from a server that accepts and drops', async () => {
    server.onUpgrade = (upgrade) => upgrade.accept((peer) => peer.socket.close(1011));
    supervise();
    await clock.advance(300_000);
    assert.ok(
      server.upgradeCount >= 10 && server.upgradeCount <= 27,
      `${server.upgradeCount} attempts in five minutes`,
    );
  });

  it('stays down when the venue says never', async () => {
    supervise({ judge: () => ({ retry: 'never', error: new TickwireError('auth', 'Kicked off.') }) });
    await ups(1);
    server.dropSockets();
    await clock.advance(3_600_000);
    supervised.replace();
    await assert.rejects(supervised.ready(), { code: 'auth' });
    assert.equal(server.upgradeCount, 1);
  });

  it('opens a replacement before it closes an old socket', async () => {
    const ends = [];
    supervise({ maxAgeMs: 100_000, overlapMs: 1000, ended: (_socket, _cause, replaced) => ends.push(replaced) });
    await ups(2);
    assert.equal(server.peers.size, 2);
    await clock.advance(1001);
    assert.deepEqual([server.peers.size, ends, errors], [1, [true], []]);
  });

  it('keeps the old socket while its replacement is refused', async () => {
    supervise();
    await ups(1);
    const old = supervised.current;
    faults.refuseWith = 503;
    supervised.replace();
    await clock.advance(10_000);
    assert.deepEqual([supervised.current === old, errors], [true, []]);
    faults.refuseWith = null;
    await ups(2);
  });

  it('drops a socket whose frame cannot be read, or is too large', async () => {
    supervise({ request: () => ({ url: server.socketUrl, maxFrameBytes: 100 }), message: (data) => JSON.parse(data) });
    for (const [index, frame] of ['{', 'x'.repeat(101)].entries()) {
      await ups(index + 1);
      server.broadcast(frame);
    }
    await ups(3);
    assert.match(errors[1].message, /Max payload size/);
  });

  for (const turns of [0, 1, 2, 3, 5]) {
    it(`closes cleanly ${turns} turns into its handshake`, async () => {
      supervise();
      for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate);
      await supervised.close();
      await settle();
      assert.equal(states.at(-1), 'released');
    });
  }

  it('sends no credentials without TLS beyond loopback', async () => {
    // The guard throws before any name is looked up.
    const { requirePrivate } = require('../../dist/src/transport/address');
    assert.throws(() => requirePrivate('ws://venue.invalid/ws'), /without TLS/);
    assert.throws(() => requirePrivate('http://127.0.0.1.venue.invalid'), /without TLS/);
    for (const address of ['wss://venue.invalid', 'ws://localhost:1', 'http://[::1]:1', 'ws://127.1.2.3'])
      requirePrivate(address);
    supervise({ request: () => ({ url: server.socketUrl, headers: { Authorization: 'x' } }) });
    await ups(1);
  });

  it('ends each call by its reply, its time-out or the end of the socket', async () => {
    supervise();
    const socket = await clock.until(supervised.ready());
    const calls = new Calls(socket, clock);
    const outcomes = Promise.allSettled([1000, 1000, 60_000].map((timeout) => calls.send(String, timeout)));
    calls.answer(1, 'yes');
    await clock.advance(1000);
    server.dropSockets();
    const [answered, late, lost] = await clock.until(outcomes);
    assert.deepEqual([answered.value, late.reason.facts.sent, lost.reason.facts.sent], ['yes', true, true]);
    await assert.rejects(calls.send(String, 1000), ({ facts }) => facts.sent === false);
  });
});
