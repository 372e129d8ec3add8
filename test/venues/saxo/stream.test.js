const assert = require('node:assert/strict');
const { Peer } = require('../../../dist/src/simulator/server');
const { schemaOf } = require('../../../dist/src/simulator/saxo/protobuf');
const { merge } = require('../../../dist/src/venues/saxo/merge');
const { useCoreRig } = require('../../support/core-rig');
const { madeUpListings } = require('../../support/listings');
const { saxoLibrary } = require('../../support/saxo-library');

describe('the Saxo stream', () => {
  const rig = useCoreRig('saxo');
  const subscriptions = () => [...rig.front.subscriptions.all];
  const posts = () => rig.front.gateway.calls.filter((call) => /^POST .*subscriptions$/.test(call)).length;
  const contextIds = () => new Set(rig.front.contexts.handshakes.map(({ contextid }) => contextid));
  const { send } = Peer.prototype;
  afterEach(() => (Peer.prototype.send = send));

  async function start(switches, settings, options) {
    await rig.simulate({ switches });
    await rig.open(settings);
    const seen = rig.watch(options);
    await rig.until(() => seen.messages.length);
    return seen;
  }

  for (const format of ['json', 'protobuf']) {
    it(`gets the values that Saxo's own library decodes from ${format} frames`, async () => {
      const seen = await start({}, { format }, { channel: 'book', raw: true });
      const [library, state] = [saxoLibrary(), structuredClone(seen.messages[0].raw)];
      library.protobuf.addSchema(schemaOf('PriceResponse'), 'price');
      const formats = new Set();
      Peer.prototype.send = function (bytes, options) {
        for (const { Data, DataFormat } of library.parseMessage(Uint8Array.from(bytes).buffer)) {
          formats.add(DataFormat);
          merge(state, DataFormat === 1 ? library.protobuf.parse(Data, 'price') : Data);
        }
        send.call(this, bytes, options);
      };
      for (let step = 0; step < 10; step++) {
        rig.exchange.step();
        await rig.clock.advance(500);
        assert.deepEqual(seen.messages.at(-1).raw, state);
      }
      assert.deepEqual([[...formats], state.Quote.Bid], [[format === 'json' ? 0 : 1], Number(rig.market.bid[0])]);
    });
  }

  it('gives the same payloads in protobuf as in JSON, over continuation frames', async () => {
    const runs = [];
    for (const format of ['json', 'protobuf']) {
      await rig.shut();
      await rig.simulate({ switches: { fragments: true } });
      await rig.open({ format });
      const channels = ['quote', 'ticker', 'book', 'candle'].map((channel) => rig.watch({ channel, interval: '1d' }));
      await rig.ready();
      const start = rig.clock.now();
      for (let step = 0; step < 5; step++) {
        rig.exchange.step();
        await rig.clock.advance(1500);
      }
      runs.push(
        channels.map((seen) =>
          seen.payloads().map((payload) => ({ ...payload, time: Math.max(0, payload.time - start) })),
        ),
      );
    }
    assert.ok(runs[0].every(({ length }) => length > 3));
    assert.deepEqual(runs[1], runs[0]);
  });

  for (const protobuf of ['refused', 'bad-schema']) {
    it(`falls back to JSON when protobuf is ${protobuf}`, async () => {
      await rig.assertStreams(await start({ protobuf }, { format: 'protobuf' }));
      assert.deepEqual([rig.heard('notice').length, subscriptions().length], [1, 1]);
    });
  }

  it('applies updates that beat their snapshot', async () => {
    await rig.simulate({ switches: { snapshotDelayMs: 5000 } });
    await rig.open({ format: 'protobuf' });
    const seen = rig.watch();
    await rig.until(() => subscriptions().length);
    await rig.assertStreams(seen);
    assert.deepEqual([seen.messages.length, posts()], [2, 1]);
  });

  it('resumes a dropped socket by its 64-bit message id, and starts a new context after a 409 or a long outage', async () => {
    const seen = await start({ firstMessageId: 2n ** 64n - 1n });
    await rig.assertStreams(seen);
    rig.simulator.server.dropSockets();
    await rig.assertStreams(seen);
    assert.deepEqual(
      [rig.front.contexts.handshakes[1].messageid, contextIds().size, posts()],
      ['18446744073709551615', 1, 1],
    );
    for (const [status, ms] of [
      [409, 1500],
      [503, 45_000],
    ]) {
      rig.faults.refuseWith = status;
      rig.simulator.server.dropSockets();
      await rig.clock.advance(ms);
      rig.faults.refuseWith = null;
      await rig.assertStreams(seen);
      assert.equal(rig.front.contexts.handshakes.at(-1).messageid, undefined);
    }
    assert.deepEqual([contextIds().size, subscriptions().length], [3, 1]);
  });

  it('gets a new token after a 401 at the handshake', async () => {
    const seen = await start();
    rig.front.identity.expireAccessTokens();
    rig.simulator.server.dropSockets();
    await rig.assertStreams(seen);
    assert.deepEqual([rig.front.identity.refreshes, rig.heard('login-required')], [2, []]);
  });

  for (const controlAsObject of [false, true]) {
    it(`resets some or all subscriptions, and ignores the old id, with control messages as ${controlAsObject ? 'objects' : 'lists'}`, async () => {
      const seen = await start({ controlAsObject });
      rig.watch({ channel: 'book' });
      await rig.until(() => subscriptions().length === 2);
      const [{ referenceId, context }] = subscriptions();
      rig.front.control('_resetsubscriptions', { TargetReferenceIds: [referenceId.toUpperCase()] });
      context.send(referenceId, [{ Uic: 21, Quote: { Bid: 9 } }]);
      await rig.clock.advance(1000);
      assert.equal(posts(), 3);
      rig.front.control('_resetsubscriptions', { TargetReferenceIds: [] });
      await rig.clock.advance(1000);
      await rig.assertStreams(seen);
      assert.deepEqual([posts(), subscriptions().length, seen.payloads().some(({ bid }) => bid === 9)], [5, 2, false]);
    });
  }

  it('acts on each heartbeat reason, and on silence', async () => {
    const seen = await start();
    rig.watch({ channel: 'book' });
    await rig.clock.advance(300_000);
    assert.deepEqual([posts(), rig.heard('stale')], [2, []]);
    for (const state of ['SubscriptionTemporarilyDisabled', 'NoNewData']) {
      subscriptions()[0].state = state;
      await rig.clock.advance(100_000);
    }
    assert.deepEqual([posts(), rig.heard('stale').length, rig.heard('resynced').length], [2, 1, 1]);
    subscriptions().find(({ path }) => /infoprices/.test(path)).state = null;
    await rig.until(() => posts() === 3, 61_000);
    await rig.assertStreams(seen);
    subscriptions().at(-1).state = 'SubscriptionPermanentlyDisabled';
    await rig.until(() => seen.errors.length);
    assert.deepEqual(
      [posts(), subscriptions().length, seen.errors.length, rig.heard('subscription-ended').length],
      [3, 1, 1, 1],
    );
    assert.equal(rig.simulator.server.upgradeCount, 1);
  });

  it('moves to a new context on _reconnect, and asks for a login on _disconnect', async () => {
    const seen = await start();
    rig.front.control('_reconnect');
    await rig.clock.advance(100);
    await rig.assertStreams(seen);
    assert.deepEqual([contextIds().size, subscriptions().length, rig.heard('disconnected')], [2, 1, []]);
    rig.front.identity.revoke();
    await rig.clock.advance(3_600_000);
    assert.deepEqual([rig.heard('login-required').length, rig.simulator.server.upgradeCount], [1, 2]);
  });

  it('deletes what is no longer wanted', async () => {
    const seen = await start();
    rig.connection.open();
    seen.subscription.close();
    await rig.until(() => subscriptions().length === 0, 5000);
  });

  for (const [kind, name] of Object.entries({
    shares: (index) => `S${index}:xnas`,
    pairs: (index) => `AB${String.fromCharCode(65 + (index % 26), 65 + index / 26)}XY`,
  })) {
    it(`watches 300 ${kind} with three subscriptions and few calls`, async () => {
      const extraListings = madeUpListings(300, (index) => ({ symbol: name(index) }));
      await rig.simulate({ extraListings, bookLevels: 1 });
      await rig.open();
      const seen = rig.watch({ symbols: extraListings.map(({ symbol }) => symbol) });
      await rig.until(() => seen.messages.length >= 300, 10_000);
      assert.deepEqual(
        [seen.messages.length, subscriptions().length, rig.front.gateway.calls.length < 15],
        [300, 3, true],
      );
    });
  }

  it('stays within the request limit when each of 300 names needs a search of its own', async () => {
    const extraListings = madeUpListings(300, (index) => ({ symbol: `S${index}Z:xnas` }));
    await rig.simulate({ extraListings, bookLevels: 1, switches: { pageSize: 50 } });
    await rig.open();
    const seen = rig.watch({ symbols: extraListings.map(({ symbol }) => symbol) });
    await rig.until(() => new Set(seen.payloads().map(({ symbol }) => symbol)).size === 300, 400_000);
    assert.equal(subscriptions().length, 3);
  });

  it('marks and announces delayed prices, and takes real time only when asked, a few times', async () => {
    const delayed = await start({}, {}, { symbols: 'msft:XNAS' });
    assert.deepEqual(
      [delayed.payloads()[0].delayedMinutes, rig.heard('delayed')[0].symbol, rig.front.market.tradeLevel],
      [15, 'MSFT:xnas', 'OrdersOnly'],
    );
    await rig.open({ realtime: true });
    const live = rig.watch({ symbols: 'MSFT:xnas' });
    await rig.clock.advance(2000);
    assert.equal(live.payloads().at(-1).delayedMinutes, undefined);
    for (let round = 0; round < 6; round++) {
      rig.front.setTradeLevel('OrdersOnly');
      await rig.clock.advance(2000);
    }
    assert.equal(rig.front.gateway.calls.filter((call) => /^PATCH/.test(call)).length, 4);
  });
});
