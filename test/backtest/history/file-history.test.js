const assert = require('node:assert/strict');
const {
  DAY,
  HEADER,
  HOUR,
  MINUTE,
  amountsOf,
  csvOf,
  fileHistory,
  fileWith,
  folderWith,
  iso,
  makeBars,
  read,
  readPath,
  rowOf,
} = require('./support');

/** A fixed shuffle: the stride shares no factor with the lengths used here. */
const shuffled = (items) => items.map((_, index) => items[(index * 7919) % items.length]);

describe('history from files', () => {
  it('gives the same for any order of rows, with repeats far apart', async () => {
    const bars = makeBars(10_000, MINUTE);
    const rows = [...bars, ...bars.slice(4000, 4200).map((bar) => ({ ...bar, volume: 1 }))];
    const warnings = ['prices.csv: left out 200 repeated rows whose time another row has.'];
    for (const order of [rows, rows.toReversed(), shuffled(rows)]) {
      assert.deepEqual(await read(csvOf(order)), { bars, interval: '1m', warnings });
    }
  });

  it('names each bad row by its line, and counts the gaps', async () => {
    const bars = makeBars(2000, MINUTE);
    const lines = [HEADER, ...bars.map(rowOf)];
    const spoil = (line, text) => (lines[line - 1] = text.replace('TIME', iso(bars[line - 2].time)));
    spoil(5, 'TIME,1,2,1,oops,1');
    spoil(900, 'TIME,"1,2,1,1,1');
    spoil(1500, '2020-02-30,1,2,1,1,1');
    spoil(1650, '#REF!,1,2,1,1,1');
    spoil(1600, 'TIME,1,5,2,5,1,5,1,5,1');
    spoil(1700, 'TIME,2,1,3,2,1');
    spoil(1800, 'TIME,null,null,null,null,null');
    const result = await read(lines.join('\r\n'));
    assert.equal(result.bars.length, 1993);
    const [damaged, impossible, empty, gaps] = result.warnings;
    assert.match(
      damaged,
      /5 damaged rows \(line 5: the close "oops".*line 900: .*line 1500: .*line 1600: it has 10 col/,
    );
    assert.match(impossible, /1 impossible row \(line 1700: the high is below the low/);
    assert.match(empty, /1 empty row \(line 1800/);
    assert.match(gaps, /7 gaps/);
  });

  it('names the entry at which JSON breaks off', async () => {
    const json = JSON.stringify(makeBars(5, HOUR).map((bar) => [bar.time, ...amountsOf(bar)]));
    assert.match((await read(json.slice(0, -3))).warnings[0], /1 damaged row \(entry 5/);
  });

  it('takes weekends for gaps only in a market that trades on them', async () => {
    const days = makeBars(30, DAY);
    const isWeekday = ({ time }) => new Date(time).getUTCDay() % 6 !== 0;
    assert.deepEqual((await read(csvOf(days.filter(isWeekday)))).warnings, []);
    assert.match((await read(csvOf(days.filter((bar, index) => index > 7 || isWeekday(bar))))).warnings[0], /1 gap /);
  });

  it('reads times in the given zone, through both changes of the clocks', async () => {
    const wall = new Intl.DateTimeFormat('sv-SE', {
      timeZone: 'Europe/Berlin',
      dateStyle: 'short',
      timeStyle: 'short',
    });
    for (const start of [Date.UTC(2020, 2, 28, 22), Date.UTC(2020, 9, 24, 22)]) {
      const bars = makeBars(20, HOUR / 2, start);
      const rows = bars.map((bar) => [wall.format(bar.time), ...amountsOf(bar)].join());
      for (const order of [rows, rows.toReversed()]) {
        assert.deepEqual((await read(order.join('\n'), { zone: 'Europe/Berlin' })).bars, bars);
      }
    }
    const { bars } = await read('2020-01-01,1,1,1,1\n2020-01-02,1,1,1,1', { zone: 'UTC+2' });
    assert.equal(iso(bars[0].time), '2019-12-31T22:00:00.000Z');
    assert.throws(() => fileHistory('', { zone: 'Mars' }), { code: 'config', message: /"Mars" is not a time zone/ });
  });

  it('plays the period, and looks back before it but never ahead', async () => {
    const bars = makeBars(3000, MINUTE);
    const path = fileWith(csvOf(bars));
    const period = { from: bars[100].time, to: bars[2900].time };
    assert.deepEqual((await readPath(path, period)).bars, bars.slice(100, 2900));
    const history = fileHistory(path, period);
    const series = await history.series('X');
    for (const [closed, limit] of [
      [100, 500],
      [101, 3],
      [2000, 1],
      [2001, 1500],
      [3000, 2],
      [50, 2],
      [0, 5],
    ]) {
      const time = bars[0].time + closed * MINUTE;
      for (const moment of [time, time + MINUTE - 1]) {
        assert.deepEqual(await series.closedBy(moment, limit), bars.slice(Math.max(0, closed - limit), closed));
      }
    }
    await history.close();
    await assert.rejects(readPath(path, { from: Date.UTC(2021, 0) }), /no candles in the period.*2020-01-08 00:00/);
  });

  it('joins candles, and invents none', async () => {
    const bars = makeBars(17, MINUTE);
    const content = csvOf([...bars.slice(0, 5), ...bars.slice(11)]);
    assert.deepEqual((await read(content, { interval: '5m' })).bars, [
      { time: bars[0].time, end: bars[4].end, open: 1200.25, high: 1230.75, low: 1198.75, close: 1229.25, volume: 60 },
      {
        time: bars[10].time,
        end: bars[14].end,
        open: 1215.25,
        high: 1231.75,
        low: 1203.75,
        close: 1206.25,
        volume: 90,
      },
    ]);
    for (const interval of ['1s', '90s'])
      await assert.rejects(read(content, { interval }), /has 1m candles, which cannot/);
  });

  it('joins days into weeks from Monday and into calendar months, which it also detects', async () => {
    const content = csvOf(makeBars(130, DAY, Date.UTC(2020, 0, 1)));
    assert.equal(iso((await read(content, { interval: '1w' })).bars[1].time), '2020-01-06T00:00:00.000Z');
    const months = await read(content, { interval: '1M' });
    assert.deepEqual(
      months.bars.map(({ time, end }) => (end - time) / DAY),
      [31, 29, 31, 30],
    );
    assert.deepEqual(await read(csvOf(months.bars)), months);
  });

  it('closes no joined candle before the last that it holds', async () => {
    const bars = makeBars(13, HOUR, Date.UTC(2020, 0, 8, 0, 30));
    const joined = await read(csvOf(bars), { interval: '4h' });
    assert.deepEqual(
      joined.bars.map(({ end, close }) => [end, close]),
      [3, 7, 11].map((last) => [bars[last].end, bars[last].close]),
    );
  });

  it("finds a symbol's files in a folder", async () => {
    const minutes = makeBars(20, MINUTE);
    const hours = makeBars(5, HOUR);
    const folder = folderWith({
      'BTCUSDT-1m-a.csv': csvOf(minutes.slice(8)),
      'btc_usdt-1m-b.CSV': csvOf(minutes.slice(0, 10)),
      'BTCUSDT60.csv': csvOf(hours),
      'BTCUSDT-1m-a.zip': 'not read',
      'BTCUSDTX.csv': 'not read',
    });
    const { bars, warnings } = await readPath(folder, { symbol: 'BTC/USDT' });
    assert.deepEqual(bars.toSpliced(20, 1), [...minutes, ...hours.slice(1)]);
    assert.match(warnings.join(), /2 repeated 1m candles/);
    assert.deepEqual((await readPath(folder, { interval: '1h' })).bars, hours);
    await assert.rejects(readPath(folder, { symbol: 'BTCUSD' }), /whose name starts with BTCUSD\. It holds/);
    await assert.rejects(readPath(`${folder}/none`), { code: 'config', message: /no such file or folder/ });
  });

  it('stops when told to', async () => {
    const stop = new AbortController();
    const shares = [];
    const progress = (_symbol, share) => shares.push(share) && stop.abort(new Error('Stopped.'));
    await assert.rejects(read(csvOf(makeBars(5000, MINUTE)), { signal: stop.signal, progress }), /Stopped/);
    assert.equal(shares.length, 1);
  });

  it('prices any symbol in the given currency', async () => {
    const history = fileHistory('');
    const facts = async (text) => {
      const { symbol, base, currency } = await history.instrument(text);
      return [symbol, base, currency];
    };
    assert.deepEqual(await facts('btc/usdt'), ['BTCUSDT', 'BTC', 'USDT']);
    assert.deepEqual(await facts('ORCL'), ['ORCL', 'ORCL', 'USDT']);
  });
});
