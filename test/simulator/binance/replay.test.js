const assert = require('node:assert/strict');
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { startReplay } = require('../../../dist/src/simulator/binance/replay');
const { tempFolder } = require('../../support/temp-folder');

const line = (s) => JSON.stringify({ t: 1, kind: 'frame', data: { u: 1, s, b: '1.0', B: '1.0', a: '2.0', A: '1.0' } });

function open(content) {
  const path = join(tempFolder(), 'recording.jsonl');
  writeFileSync(path, content);
  return startReplay(path);
}

describe('a recording to replay', () => {
  it('is read alike as Windows tools save it', async () => {
    for (const encoding of ['utf8', 'utf16le']) {
      const replay = await open(Buffer.from(`\uFEFF${line('BTCUSDT')}\r\n${line('ETHUSDT')}\r\n`, encoding));
      await replay.close();
      assert.deepEqual([...replay.streams], [['bookTicker', ['BTCUSDT', 'ETHUSDT']]]);
    }
  });

  it('is refused with the number of its bad line', async () => {
    await assert.rejects(open(`${line('BTCUSDT')}\n\n{"t":`), /Line 3 of/);
  });
});
