const assert = require('node:assert/strict');
const { Connection } = require('../../dist/src');
const { big } = require('../../dist/src/model/decimal');
const { forEachVenue } = require('../conformance/harness');
const { tempFolder } = require('../support/temp-folder');

const HOURS = Number(process.env.SOAK_HOURS ?? 3);
const HOUR = 3_600_000;

forEachVenue('soak', (bench, venue) => {
  it(`runs ${HOURS} hours of renewals, cuts and drops with no fill lost or repeated`, async function () {
    this.timeout(30_000 + HOURS * 5000);
    const { clock, symbol, simulator, exchange } = bench;
    const connection = new Connection(bench.settings({ clock, stateDir: tempFolder() }));
    const [events, errors, timers] = [{}, [], []];
    let [bid, filled] = [null, big(0)];
    const error = (failure) => errors.push(failure.message);
    connection.onControl(({ topic }) => (events[topic] = (events[topic] ?? 0) + 1));
    connection.subscribe({ symbols: symbol }, { error, message: ({ payload }) => (bid = payload.bid) });
    connection.watchAccount(
      { kinds: 'fill' },
      { error, message: ({ payload }) => (filled = filled.plus(payload.quantity)) },
    );

    try {
      for (let hour = 0; hour < HOURS; hour++) {
        await clock.until(() => connection.state.name === 'connected');
        await clock.until(connection.place(bench.restingOrder()));
        // Sockets are left alone for two days in three, so that they reach the venue's own age limit.
        if (hour % 72 < 24 && hour % 2 === 1) simulator.server.dropSockets();
        exchange.fill(exchange.openOrders()[0].id);
        await clock.advance(HOUR / 2);
        await clock.until(connection.place(bench.marketOrder({ side: 'sell' })));
        exchange.step();
        await clock.advance(HOUR / 2);
        await clock.until(() => bid === Number(bench.market.bid[0]), 10_000);
        assert.equal(
          filled.toFixed(),
          big(bench.quantity())
            .times(2 * (hour + 1))
            .toFixed(),
          `in hour ${hour}`,
        );
        timers.push(clock.pendingTimers);
      }
    } finally {
      await clock.until(connection.close());
    }
    assert.deepEqual([errors, events['login-required'], exchange.orders.size], [[], undefined, 2 * HOURS]);
    assert.ok(Math.max(...timers) <= timers[0] + 10, `timers grew: ${timers}`);
    if (simulator.front.login !== 'key') assert.ok(events['token-refreshed'] >= HOURS - 1);
    if (process.env.SOAK_HOURS) console.log(venue.label, events, `${simulator.server.upgradeCount} sockets`);
  });
});
