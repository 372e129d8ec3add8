const assert = require('node:assert/strict');
const { SWITCHES } = require('../../../dist/src/simulator/roxom/switches');
const { GOLD, sidesOf, useRig } = require('./rig');

describe('Roxom: the book', () => {
  const rig = useRig();
  const latest = (book) => sidesOf(book.payloads.at(-1));
  const depth = (type, data) => ({ topic: `depth.${GOLD}`, type, data: { ...data, timestamp: rig.stamp(900_000) } });
  const level1 = (bid, ask) => ({ topic: `level1.${GOLD}`, type: 'snapshot', data: { bid, ask } });
  const SNAPSHOT = {
    bid: [
      ['0.04', '3'],
      ['0.03', '8'],
    ],
    ask: [
      ['0.05', '4'],
      ['0.06', '6'],
    ],
  };

  async function open(switches, options) {
    await rig.start(switches, options);
    const book = await rig.stream('book');
    await rig.until(() => book.payloads[0]);
    return book;
  }

  /** Returns each book that the exchange had on the way. */
  async function move(steps, everyMs = 150) {
    const books = [rig.book()];
    while (books.length <= steps) {
      rig.exchange.step();
      books.push(rig.book());
      await rig.clock.advance(everyMs);
    }
    return books;
  }

  for (const depthDeltas of SWITCHES.depthDeltas) {
    for (const depthSnapshot of SWITCHES.depthSnapshot) {
      it(`gives only true books with ${depthDeltas} deltas and ${depthSnapshot ? 'a' : 'no'} snapshot`, async () => {
        const book = await open({ depthDeltas, depthSnapshot });
        const truths = new Set((await move(40)).map((sides) => JSON.stringify(sides)));
        assert.ok(book.payloads.length > 30);
        for (const payload of book.payloads) assert.ok(truths.has(JSON.stringify(sidesOf(payload))));
        assert.deepEqual([latest(book), book.stale], [rig.book(), []]);
      });

      it(`reloads after lost ${depthDeltas} deltas, with ${depthSnapshot ? 'a' : 'no'} snapshot`, async () => {
        const book = await open({ depthDeltas, depthSnapshot });
        await move(5);
        rig.inject.lostDeltas = 1;
        rig.exchange.setPrice(GOLD, '0.05');
        const count = book.payloads.length;
        await move(3);
        assert.deepEqual([book.payloads.length, book.stale], [count, []]);
        await rig.until(() => book.payloads[count]);
        assert.match(book.stale.join(), /^The book (is crossed|does not match).*reloaded\.$/);
        await move(10);
        await rig.clock.advance(5000);
        assert.deepEqual([latest(book), book.stale.length, rig.server.upgradeCount], [rig.book(), 1, 1]);
      });
    }

    it(`learns from REST that deltas are ${depthDeltas} where the top does not tell`, async () => {
      const book = await open({}, { bookLevels: 2 });
      const size = depthDeltas === 'signed' ? 10 : 2;
      rig.answer = () => [200, { data: { buys: [{ price: '0.03', size: String(size) }], sells: [] } }];
      await rig.send(depth('snapshot', SNAPSHOT), depth('delta', { bid: [['0.030', '2']] }));
      assert.deepEqual((await rig.until(() => book.payloads[2])).bids, [
        [0.04, 3],
        [0.03, size],
      ]);
    });
  }

  it('takes a delta as the new size when nothing tells, and removes at zero or below', async () => {
    const book = await open();
    rig.answer = () => [404];
    await rig.send(
      depth('snapshot', SNAPSHOT),
      depth('delta', {
        bid: [['0.03', '2']],
        ask: [
          ['0.05', '-1'],
          ['0.06', '0'],
        ],
      }),
    );
    assert.deepEqual(sidesOf(await rig.until(() => book.payloads[2])), {
      bids: [
        [0.04, 3],
        [0.03, 2],
      ],
      asks: [],
    });
  });

  it('bears with level1 running ahead, behind, or passing over a change of size', async () => {
    const book = await open();
    await rig.send(depth('snapshot', SNAPSHOT), level1(['0.041', '1'], ['0.05', '4']));
    await rig.clock.advance(1500);
    await rig.send(depth('delta', { bid: [['0.041', '1']] }), depth('delta', { bid: [['0.042', '1']] }));
    await rig.clock.advance(1500);
    await rig.send(level1(['0.042', '1'], ['0.05', '4']), depth('delta', { bid: [['0.042', '5']] }));
    await rig.clock.advance(30_000);
    assert.deepEqual([book.stale, latest(book).bids[0]], [[], [0.042, 5]]);
  });

  it('never gives a crossed book', async () => {
    const book = await open();
    await rig.send(depth('delta', { bid: [['0.9', '1']] }));
    await rig.until(() => book.payloads[1]);
    assert.match(book.stale[0], /crossed/);
    assert.deepEqual(book.payloads.map(sidesOf), [rig.book(), rig.book()]);
  });

  it('spaces out reloads that do not help', async () => {
    const book = await open();
    for (let second = 0; second < 120; second++) {
      await rig.send(level1(['0.01', '1'], ['0.02', '1']));
      await rig.clock.advance(1000);
    }
    assert.ok(book.stale.length >= 4 && book.stale.length <= 12, `${book.stale.length} reloads`);
  });

  it('gives nothing before its first snapshot, and keeps asking for one', async () => {
    await rig.start({ depthSnapshot: false });
    rig.answer = ({ target }) => target.includes('/orderbook') && [503];
    const book = await rig.stream('book');
    await move(10);
    assert.deepEqual(book.payloads, []);
    rig.answer = undefined;
    assert.deepEqual(sidesOf(await rig.until(() => book.payloads[0])), rig.book());
  });

  it('reloads after a damaged frame, but not after a stray word', async () => {
    const book = await open();
    await rig.send('pong', '');
    assert.deepEqual(book.stale, []);
    await rig.send(`{"topic":"depth.${GOLD}","type":"del`);
    await rig.until(() => book.payloads[1]);
    assert.equal(book.stale.length, 1);
  });

  it('runs unchecked, and says so, when level1 is refused', async () => {
    await rig.start();
    rig.inject.subscribeErrors.push('60016');
    const book = await rig.stream('book');
    await rig.until(() => book.payloads[0]);
    assert.match(rig.notices[0].message, /cannot be checked/);
  });
});
