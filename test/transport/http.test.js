const assert = require('node:assert/strict');
const { noticingFreezes } = require('../../dist/src/model/clock');
const { Faults } = require('../../dist/src/simulator/faults');
const { LoopbackServer } = require('../../dist/src/simulator/server');
const { HttpClient, MAX_REPLY_BYTES } = require('../../dist/src/transport/http');
const { Pacer } = require('../../dist/src/transport/pacer');
const { VirtualClock, settle } = require('../support/virtual-clock');

describe('HTTP client', () => {
  let clock, server, client, seen;
  beforeEach(async () => {
    clock = new VirtualClock();
    server = new LoopbackServer(new Faults(clock));
    client = new HttpClient(clock);
    seen = [];
    await server.listen(0);
  });
  afterEach(async () => {
    client.close();
    await server.close();
    assert.equal(clock.pendingTimers, 0);
  });
  const serve = (handle) => (server.onRequest = (call) => seen.push(call) && handle(call));
  const post = (extra) =>
    clock.until(client.request({ method: 'POST', url: `${server.httpUrl}/a`, body: 'é', ...extra }));

  it('returns any status, and follows no redirect', async () => {
    serve((call) => call.reply(302, '\uFEFFmoved', { Location: `${server.httpUrl}/b` }));
    const { status, body } = await post();
    assert.deepEqual([status, body, seen.map((call) => call.body)], [302, 'moved', ['é']]);
    assert.match(seen[0].headers['user-agent'], /^Tickwire\/\d+\.\d+\.\d+$/);
  });

  it('knows whether a failed request may have left', async () => {
    serve((call) => call.breakConnection());
    await assert.rejects(post(), ({ facts }) => facts.sent);
    serve(() => undefined);
    await assert.rejects(post(), ({ facts, message }) => facts.sent && /within 20 s/.test(message));
    const closed = new LoopbackServer(new Faults(clock));
    await closed.listen(0);
    await closed.close();
    await assert.rejects(post({ url: closed.httpUrl, sending: assert.fail }), ({ facts }) => facts.sent === false);
  });

  it('fails a read that was under way at a freeze, and still takes the reply to an order', async () => {
    client = new HttpClient(noticingFreezes(clock));
    serve(() => undefined);
    const read = client.request({ method: 'GET', url: server.httpUrl });
    const order = client.request({ method: 'POST', url: server.httpUrl, sending: () => undefined });
    await clock.until(() => seen.length === 2);
    for (const call of seen) call.reply(200, 'old');
    clock.jump(6000);
    await assert.rejects(read, { code: 'offline', message: /stood still for 6 s/ });
    assert.equal((await order).body, 'old');
  });

  it('sends nothing when the last look says no', async () => {
    serve((call) => call.reply(200));
    await assert.rejects(post({ sending: () => assert.fail('too late') }), /too late/);
    await settle();
    assert.deepEqual(seen, []);
  });

  it('refuses an oversized reply', async () => {
    serve((call) => call.reply(200, 'x'.repeat(MAX_REPLY_BYTES + 1)));
    await assert.rejects(client.request({ method: 'GET', url: server.httpUrl }), /more than 16 MiB/);
  });

  it('refuses a header that would split the request, without quoting it', async () => {
    await assert.rejects(
      post({ headers: { Authorization: 'secret\r\nX: y' } }),
      ({ code, message }) => code === 'config' && !message.includes('secret'),
    );
  });

  it('ends calls in flight as it closes', async () => {
    serve(() => client.close());
    await assert.rejects(post(), /closed/);
  });

  it('paces turns over a sliding window', async () => {
    const pacer = new Pacer(clock, 2, 1000);
    const times = [];
    const { signal } = new AbortController();
    await clock.until(
      Promise.all([1, 2, 3, 4, 5].map(() => pacer.take(signal).then(() => times.push(clock.elapsed())))),
    );
    assert.deepEqual(times, [0, 0, 1000, 1000, 2000]);
  });
});
