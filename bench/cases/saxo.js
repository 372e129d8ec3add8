// Decoders alone, in this process: the library has no Node-RED form, and does not merge.
const assert = require('node:assert/strict');
const { join } = require('node:path');
const { envelope } = require('../../dist/src/simulator/saxo/contexts');
const { encode, schemaOf } = require('../../dist/src/simulator/saxo/protobuf');
const { merge } = require('../../dist/src/venues/saxo/merge');
const { compileSchema } = require('../../dist/src/venues/saxo/protobuf');
const { PROTOBUF_FORMAT, readEnvelopes } = require('../../dist/src/venues/saxo/wire');
const { saxoLibrary } = require('../../test/support/saxo-library');
const { median } = require('../arena');
const { goals, table } = require('../report');

const MESSAGES = 10_000;
const ROUNDS = 9;
const PAIRS = ['AUDJPY', 'GBPCAD', 'GBPNZD', 'NZDCHF', 'GBPUSD', 'EURUSD', 'USDJPY', 'EURCHF'];

function delta(count) {
  const price = (pips) => (110_000 + (count % 9973) + pips) / 1e5;
  return {
    LastUpdated: new Date(1.7e12 + count).toISOString(),
    Quote: { Ask: price(20), Bid: price(0), Mid: price(10) },
  };
}

/** Eight price updates to a message, as in captured traffic. */
function messages(write) {
  const update = (count) => envelope(BigInt(count), PAIRS[count % PAIRS.length], write(delta(count)));
  return Array.from({ length: MESSAGES }, (_, index) => Buffer.concat(PAIRS.map((_, at) => update(index * 8 + at))));
}

function ours(buffers) {
  const decode = compileSchema(schemaOf('PriceResponse'));
  const states = new Map(PAIRS.map((pair) => [pair, {}]));
  const take = (update) =>
    merge(states.get(update.referenceId), update.format === PROTOBUF_FORMAT ? decode(update.payload) : update.json());
  return () => {
    for (const buffer of buffers) readEnvelopes(buffer, take);
    return states.get(PAIRS.at(-1));
  };
}

function theirs(buffers) {
  const { parseMessage, protobuf } = saxoLibrary(join(__dirname, '..'));
  const arrayBuffers = buffers.map((buffer) => Uint8Array.from(buffer).buffer);
  protobuf.addSchema(schemaOf('PriceResponse'), 'price');
  return () => {
    let last;
    for (const arrayBuffer of arrayBuffers) {
      for (const { Data, DataFormat } of parseMessage(arrayBuffer))
        last = DataFormat === PROTOBUF_FORMAT ? protobuf.parse(Data, 'price') : Data;
    }
    return last;
  };
}

function cost(run) {
  const before = process.cpuUsage();
  const last = run();
  const { user, system } = process.cpuUsage(before);
  assert.deepEqual(last, delta(MESSAGES * PAIRS.length - 1));
  return (user + system) / MESSAGES / PAIRS.length;
}

module.exports = () => {
  const formats = { JSON: (update) => update, protobuf: (update) => encode('PriceResponse', update) };
  const rows = Object.entries(formats).map(([format, write]) => {
    const runs = [ours, theirs].map((prepare) => prepare(messages(write)));
    const rounds = Array.from({ length: ROUNDS + 2 }, () => runs.map(cost)).slice(2);
    return [format, ...runs.map((_, index) => median(rounds.map((round) => round[index])))];
  });
  const cells = ([format, ...costs]) => [format, ...costs.map((figure) => figure.toFixed(2))];
  table(['µs per update', 'Tickwire, decode and merge', 'openapi-clientlib, decode'], rows.map(cells));
  goals(rows.map(([format, own, library]) => [`${format}, against openapi-clientlib`, own / library, 1]));
};
