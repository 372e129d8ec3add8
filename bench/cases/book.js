const { existsSync } = require('node:fs');
const { recordingPath } = require('../../test/support/recordings');
const { contest, ratio } = require('../arena');
const { costs, goals } = require('../report');
const { bookSource } = require('../sources');
const { peer, tickwire } = require('./contestants');

const RECORDING = 'binance/market-2021-08-14.jsonl';

module.exports = async () => {
  if (!existsSync(recordingPath(RECORDING)))
    return console.log('Skipped: no recorded traffic found (set TICKWIRE_RECORDINGS).\n');
  const book = (levels) => bookSource(RECORDING, 'FTMUSDT', levels);
  const ours = (levels) => tickwire(book(levels), { channel: 'book', depth: 10 });
  const [results] = await contest(
    {
      'Tickwire, 1,000 levels, top 10': ours(1000),
      'Tickwire, 10,000 levels, top 10': ours(10_000),
      'ccxt, 1,000 levels, top 10': peer('ccxtBook', book(1000)),
    },
    [5000],
  );
  const [base, held, ccxt] = Object.values(results);
  costs(results, 'diff');
  goals([
    ['Book, against ccxt', ratio(base, ccxt), 0.5],
    ['Ten times the levels held', (ratio(held, base) * base.share) / held.share, 1.3],
  ]);
};
