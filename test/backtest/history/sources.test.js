const assert = require('node:assert/strict');
const { Connection, VENUES } = require('../../../dist/src');
const { VenueHistory } = require('../../../dist/src/backtest/history/venue-history');
const { systemClock } = require('../../../dist/src/model/clock');
const { startSimulator } = require('../../../dist/src/simulator');
const { tempFolder } = require('../../support/temp-folder');
const { DAY, drain, read } = require('./support');

/** What Node-RED's own csv node writes for each payload, with its default settings but for the header. */
function throughCsvNode(payloads, hdrout) {
  let CsvNode;
  const RED = {
    nodes: { createNode() {}, registerType: (_type, made) => (CsvNode = made) },
    _: String,
    util: require('@node-red/util').util,
  };
  require('@node-red/nodes/core/parsers/70-CSV')(RED);
  let onInput;
  const node = { on: (_event, listener) => (onInput = listener), warn() {}, status() {} };
  CsvNode.call(node, { spec: 'rfc', sep: ',', temp: '', ret: '\\r\\n', hdrout });
  let text = '';
  for (const payload of payloads) onInput({ payload }, (msg) => (text += `${msg.payload}\n`), assert.ifError);
  return text;
}

for (const id of ['binance', 'saxo', 'zenith']) {
  const { declaration } = VENUES.find((venue) => venue.declaration.id === id);
  describe(`history from the ${declaration.label} simulator`, () => {
    const symbol = declaration.exampleSymbol;
    const interval = '30m';
    const to = Math.floor(Date.now() / DAY - 300) * DAY;
    const from = to - 25 * DAY;
    let simulator;
    let connection;
    let candles;

    before(async () => {
      simulator = await startSimulator(declaration.id, { seed: 1, stepMs: 0 });
      const { addresses, login, credentials } = simulator.front;
      const settings = { venue: declaration.id, environment: 'custom', ...addresses, login, credentials };
      connection = new Connection({ id: 'history', stateDir: tempFolder(), ...settings });
      connection.open();
      candles = await connection.query('candles', { symbol, interval, limit: 50, to: to - 1 });
    });

    after(async () => {
      await connection.close();
      await simulator.close();
    });

    const withoutEnd = ({ time, open, high, low, close, volume }) => ({ time, open, high, low, close, volume });

    it('is paged, and then comes from the cache alone', async () => {
      const source = {
        cacheDir: tempFolder(),
        source: declaration.id,
        intervals: declaration.intervals,
        clock: systemClock,
      };
      const options = { from, to, signal: new AbortController().signal };
      const load = (use) => drain(new VenueHistory({ ...source, sessions: { use } }, options), { symbol, interval });
      const first = await load((work) => connection.useSession(work));
      assert.ok(first.bars[0].time < from + 4 * DAY);
      assert.deepEqual(first.bars.slice(-50).map(withoutEnd), candles.map(withoutEnd));
      assert.deepEqual(await load(() => assert.fail('It dialled.')), first);
    });

    it("reads back what Node-RED's csv node writes of its candles", async () => {
      for (const header of ['none', 'all', 'once']) {
        const { bars } = await read(throughCsvNode(candles, header));
        assert.deepEqual(bars.map(withoutEnd), candles.map(withoutEnd));
      }
    });
  });
}
