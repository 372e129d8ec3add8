const assert = require('node:assert/strict');
const { fork } = require('node:child_process');
const { once } = require('node:events');
const { setTimeout: delay } = require('node:timers/promises');
const { VENUES } = require('../../dist/src');
const { startSimulator } = require('../../dist/src/simulator');
const { Bench } = require('../conformance/harness');
const { tempFolder } = require('../support/temp-folder');

const STOPPED_MS = 6000;

async function stopDuringDip({ declaration }) {
  const bench = new Bench(declaration);
  const { symbol } = bench;
  bench.simulator = await startSimulator(declaration.id, { stepMs: 0, seed: 1 });
  const child = fork(require.resolve('./freeze-client'));
  const heard = [];
  child.on('message', (message) => heard.push(message));
  const untilBid = async (price) => {
    while (!heard.some(({ bid }) => bid === Number(price)))
      await once(child, 'message', { signal: AbortSignal.timeout(20_000) });
  };
  try {
    child.send({ settings: bench.settings({ id: 'frozen', stateDir: tempFolder() }), symbol });
    await untilBid(bench.market.bid[0]);
    const [dip, after] = [bench.priceAt(-4), bench.priceAt(1)];
    child.kill('SIGSTOP');
    await delay(STOPPED_MS / 2);
    bench.exchange.setPrice(symbol, dip);
    await delay(STOPPED_MS / 2);
    bench.exchange.setPrice(symbol, after);
    child.kill('SIGCONT');
    await untilBid(after);
    assert.ok(!heard.some(({ bid }) => bid === Number(dip)), `${declaration.id} showed the dip`);
    assert.ok(heard.some(({ notice }) => /stood still/.test(notice)));
  } finally {
    child.kill('SIGKILL');
    await bench.simulator.close();
  }
}

describe('a process that is stopped and continued', () => {
  it('shows no quote of the time between, on any venue', async function () {
    if (process.platform === 'win32') this.skip();
    // Each must get to end its child, also if another has failed.
    const outcomes = await Promise.allSettled(VENUES.map(stopDuringDip));
    for (const { reason } of outcomes) assert.ifError(reason);
  });
});
