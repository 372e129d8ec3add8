const assert = require('node:assert/strict');
const { startReplay } = require('../../../dist/src/simulator/binance/replay');
const { eventBalances, eventFill, eventOrder } = require('../../../dist/src/venues/binance/account-mappers');
const { readInstrument } = require('../../../dist/src/venues/binance/instrument-mapper');
const { streamQuote, toTicker, toTrade } = require('../../../dist/src/venues/binance/market-mappers');
const { assertShape } = require('../../conformance/harness');
const { Flow, virtualTime } = require('../../support/flow');
const { needsRecordings, readRecording, recordingPath } = require('../../support/recordings');

/** The final update id, best bid and best ask of each recorded book. */
const FINAL_BOOKS = {
  'market-2021-08-14.jsonl': {
    XMRBTC: [717721129, [0.005773, 0.005], [0.005779, 3.1]],
    FTMUSDT: [800362088, [0.33936, 1500], [0.33962, 1500]],
    SXPBTC: [679669500, [0.00007481, 12], [0.0000749, 22]],
    BADGERBTC: [49759280, [0.0005835, 54], [0.0005863, 7.69]],
  },
  'market-2021-10-12.jsonl': {
    NKNUSDT: [499870179, [0.3527, 9602], [0.3531, 152]],
    BLZETH: [281916638, [0.00006547, 100], [0.0000656, 1528]],
    LRCBTC: [259345563, [0.00000637, 2500], [0.00000638, 2285]],
    RUNEEUR: [15602513, [6.251, 69.3], [6.269, 69.3]],
  },
};

describe('recorded Binance traffic', () => {
  needsRecordings();

  for (const [file, expected] of Object.entries(FINAL_BOOKS)) {
    it(`gives the final books of ${file} through a market node`, async () => {
      const { clock, restore } = virtualTime();
      const replay = await startReplay(recordingPath(`binance/${file}`), clock);
      const flow = new Flow(clock);
      try {
        const market = (channel) => ({ type: 'market', channel, symbols: Object.keys(expected).join(), raw: true });
        const nodes = {
          control: { type: 'control' },
          book: market('book'),
          quote: market('quote'),
          trade: market('trade'),
        };
        await flow.start(nodes, { venue: 'binance', environment: 'custom', ...replay.addresses });
        await flow.next('control', ({ topic }) => topic === 'connected');
        await clock.until(replay.play());
        const books = flow
          .out('book')
          .map(({ topic, raw, payload }) => [topic, [raw.lastUpdateId, payload.bids[0], payload.asks[0]]]);
        assert.deepEqual(Object.fromEntries(books), expected);
        assert.deepEqual(
          flow.out('control').map(({ topic }) => topic),
          ['connecting', 'connected'],
        );
        for (const kind of ['quote', 'trade']) assertShape(kind, flow.payloads(kind).at(-1));
      } finally {
        await flow.stop();
        await replay.close();
        restore();
      }
    });
  }

  it("reads today's filters, with a zero for no rule", () => {
    const [production, testnet] = readRecording('binance/exchange-info.jsonl').map(({ data }) =>
      data.symbols.map(readInstrument),
    );
    const [bitcoin] = testnet;
    assert.deepEqual(
      [bitcoin.tickAt('1', 'price'), bitcoin.rules('market').stepSize, bitcoin.rules('market').minValue],
      ['0.01', '0.00001', '5'],
    );
    assert.ok(production.some(({ untradable }) => /BREAK/.test(untradable)));
  });

  it("reads today's stream frames and user events", () => {
    const frames = readRecording('binance/stream-samples-2026.jsonl').map(({ data }) => data);
    const quote = frames.find((frame) => frame.u);
    assert.equal(streamQuote(quote.s, JSON.stringify({ stream: '', data: quote }), 0).ask, Number(quote.a));
    assertShape(
      'ticker',
      toTicker(
        'X',
        frames.find(({ e }) => e === '24hrTicker'),
        'stream',
      ),
    );
    assertShape('trade', toTrade('X', frames.at(-1).data));
    const events = readRecording('binance/user-events-2026.jsonl').flatMap(({ data }) => data.event ?? []);
    for (const event of events.slice(0, 2)) {
      assert.deepEqual(
        [eventOrder(event).status, eventOrder(event).price, Number(eventFill(event).quantity)],
        ['filled', null, Number(event.l)],
      );
    }
    assert.deepEqual(
      eventBalances(events[2]).map(({ asset }) => asset),
      events[2].B.map(({ a }) => a),
    );
  });
});
