const assert = require('node:assert/strict');
const { truncateSync } = require('node:fs');
const { crc32, deflateRawSync } = require('node:zlib');
const support = require('./support');

const { DAY, HEADER, HOUR, MINUTE, amountsOf, csvOf, fileWith, folderWith, iso, makeBars, read, readPath } = support;

const days = makeBars(40, DAY);
const hours = makeBars(30, HOUR);
const dateOf = ({ time }) => iso(time).slice(0, 10);
const table = (header, bars, cellsOf) => [header, ...bars.map(cellsOf)].join('\n');
const doubled = (bar) => ({ ...bar, open: bar.open * 2, high: bar.high * 2, low: bar.low * 2, close: bar.close * 2 });
const flat = (bar, price) => ({ ...bar, open: price, high: price, low: price, close: price });
const dumpOf = (bars) => bars.map((bar) => [bar.time, ...amountsOf(bar), bar.end - 1, 1, 2, 3, 4, 0]).join('\n');

/** An archive of one file. `lies` replaces what its directory says. */
function zipOf(name, text, lies = {}) {
  const packed = deflateRawSync(text);
  const { size = text.length, checksum = crc32(text) } = lies;
  const local = Buffer.alloc(30);
  local.writeUInt32LE(0x04034b50);
  local.writeUInt16LE(name.length, 26);
  const entry = Buffer.alloc(46);
  entry.writeUInt32LE(0x02014b50);
  entry.writeUInt16LE(8, 10);
  [checksum, packed.length, size].forEach((value, index) => entry.writeUInt32LE(value, 16 + 4 * index));
  entry.writeUInt16LE(name.length, 28);
  const end = Buffer.alloc(22);
  end.writeUInt32LE(0x06054b50);
  end.writeUInt32LE(46 + name.length, 12);
  end.writeUInt32LE(30 + name.length + packed.length, 16);
  return Buffer.concat([local, Buffer.from(name), packed, entry, Buffer.from(name), end]);
}

const investing = (header) =>
  table(header, days.toReversed(), (bar) => [
    dateOf(bar).split('-').reverse().join('.'),
    ...[bar.close, bar.open, bar.high, bar.low, bar.volume].map((amount) => `"${amount.toLocaleString('de-DE')}"`),
    '"0,5%"',
  ]);
const plainly = (header, bars, stampOf) => table(header, bars, (bar) => [stampOf(bar), ...amountsOf(bar)]);
const objects = hours.map(({ time, open, high, low, close, volume }) => ({ close, open, high, low, volume, time }));
const inNewYork = ({ time }) => iso(time - 5 * HOUR).replace(/T(.{8}).*/, ' $1');
const hourOf = ({ time }) => new Date(time).getUTCHours();

const ORDINARY = {
  'Investing.com in Portuguese': [days, investing('Data,Último,Abertura,Máxima,Mínima,Vol.,Var%')],
  'Investing.com in German': [days, investing('Datum,Zuletzt,Eröffn.,Hoch,Tief,Vol.,+/- %')],
  'Investing.com in Japanese': [days, investing('日付,終値,始値,高値,安値,出来高,変化率 %')],
  'Stooq in Polish': [days, plainly('Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen', days, dateOf)],
  'months named in Spanish': [
    days,
    plainly(HEADER, days, (bar) => `${dateOf(bar).slice(8)} ${bar.time < Date.UTC(2020, 1) ? 'ene' : 'feb'} 2020`),
  ],
  CoinMarketCap: [
    days,
    table('timeOpen,timeClose,name,open,high,low,close,volume,timestamp', days, (bar) => [
      iso(bar.time),
      iso(bar.end - 1),
      2781,
      ...amountsOf(bar),
      iso(bar.end - 1),
    ]),
  ],
  'a zone by name': [hours, plainly(HEADER, hours, (bar) => `${inNewYork(bar).replaceAll('-', '')} US/Eastern`)],
  'a zone after a time in its own column': [
    hours,
    plainly('Date,Time,Open,High,Low,Close,Volume', hours, (bar) => `${inNewYork(bar).replace(' ', ',')} US/Eastern`),
  ],
  'a zone by its letters': [hours, plainly(HEADER, hours, (bar) => `${inNewYork(bar)} EST`)],
  'hours like 01-PM': [
    hours,
    plainly(
      'Date,Open,High,Low,Close,Volume BTC',
      hours,
      (bar) => `${dateOf(bar)} ${String(hourOf(bar) % 12 || 12).padStart(2, '0')}-${hourOf(bar) < 12 ? 'AM' : 'PM'}`,
    ),
  ],
  'a list of objects': [hours, JSON.stringify(objects, null, 1)],
  'objects in a reply': [hours, JSON.stringify({ meta: { page: 1 }, candles: objects, status: 'ok' })],
  'an object on each line': [hours, objects.map((object) => JSON.stringify(object)).join('\n')],
  'a ZIP file': [hours, zipOf('BTCUSDT-1h.csv', dumpOf(hours))],
  'a row of units under the header': [days, csvOf(days).replace('\n', '\nUTC,USD,USD,USD,USD,coins\n')],
  'dumps pasted together, the later with a header': [
    hours,
    [dumpOf(hours.slice(0, 9)), `${HEADER},close_time,a,b,c,d,e`, dumpOf(hours.slice(9))].join('\n'),
  ],
};

describe('ordinary history files', () => {
  for (const [name, [expected, content]] of Object.entries(ORDINARY)) {
    it(`reads ${name}`, async () => {
      const { bars, warnings } = await read(content);
      assert.deepEqual({ bars, warnings }, { bars: expected, warnings: [] });
    });
  }

  it('tells unknown columns by their values, and says so', async () => {
    const walk = days.map((bar, index) => {
      const [open, close] = [bar.open, days[index + 1]?.open ?? 1200];
      return { ...bar, close, high: Math.max(open, close) + 1, low: Math.min(open, close) - 1 };
    });
    const cellsOf = (bar) => [dateOf(bar), bar.close, bar.low, bar.high, bar.open, bar.volume];
    for (const rows of [walk, walk.toReversed()]) {
      const { bars, warnings } = await read(table('Pvm,Loppu,Alin,Ylin,Alku,Vaihto', rows, cellsOf));
      assert.deepEqual(bars, walk);
      assert.match(warnings.join(), /"Alku" as the open, "Ylin" as the high, "Alin" as the low, "Loppu" as the close/);
    }
    const undecided = table('Pvm,Loppu,Alku,Ylin,Alin', days, (bar) => [dateOf(bar), 2, 3, 3.1, 1.9]);
    await assert.rejects(read(undecided), /no column named open/);
  });

  it('reads one price a day, and says so', async () => {
    for (const [header, more] of [
      ['snapped_at,price,market_cap', [1e9]],
      ['observation_date,SP500', []],
      ['', []],
      ['Date,BTCUSDT,ETHUSDT', [7]],
    ]) {
      const { bars, warnings } = await read(table(header, days, (bar) => [dateOf(bar), bar.close, ...more]));
      assert.deepEqual(
        bars,
        days.map((bar) => ({ ...flat(bar, bar.close), volume: null })),
      );
      assert.match(warnings.join(), /one price a row/);
    }
  });

  it('names the object at which JSON breaks off', async () => {
    const json = JSON.stringify(objects);
    assert.match((await read(json.slice(0, json.lastIndexOf(':') + 1))).warnings.join(), /1 damaged row \(entry 30/);
  });

  it('reads millions as German sites write them', async () => {
    const { bars } = await read('13.01.2020;1,5;1,5;1,5;1,5;1,2 Mio.\n14.01.2020;1,5;1,5;1,5;1,5;3 Mrd.');
    assert.deepEqual(
      bars.map(({ volume }) => volume),
      [1.2e6, 3e9],
    );
  });

  it('takes a volume of -1 for none', async () => {
    const { bars, warnings } = await read(csvOf(days.map((bar) => ({ ...bar, volume: -1 }))));
    assert.deepEqual([bars[0], warnings], [{ ...days[0], volume: null }, []]);
  });

  it('reads months that are all dated the first', async () => {
    const months = makeBars(14, DAY).map((bar, index) => ({ ...bar, time: Date.UTC(2020, index) }));
    for (const form of ['$2/$3/$1', '$3.$2.$1', '$1-$2']) {
      const { bars } = await read(plainly(HEADER, months, (bar) => dateOf(bar).replace(/(.+)-(.+)-(.+)/, form)));
      assert.deepEqual(bars.map(dateOf), months.map(dateOf));
    }
    await assert.rejects(read('02/01/2020,1,1,1,1\n03/01/2020,1,1,1,1\n04/01/2020,1,1,1,1'), /ambiguous dates/);
  });

  it('widens a range that just misses the open or close', async () => {
    const { bars, warnings } = await read(
      '2020-01-06,1.1001,1.1,1.05,1.06\n2020-01-07,1.06,1.07,1.05,1.0499\n2020-01-08,2,1.1,1,1',
    );
    assert.deepEqual(
      bars.map(({ high, low }) => [high, low]),
      [
        [1.1001, 1.05],
        [1.07, 1.0499],
      ],
    );
    assert.match(warnings.join(), /1 impossible row \(line 3.*widened the range of 2 rows/);
  });

  it('names a likely split, and adjusts by Adj Close when asked', async () => {
    const rows = [400, 400, 100, 100].map((price, index) => flat(days[index], price));
    const content = table(`${HEADER},Adj Close`, rows, (bar) => [dateOf(bar), ...amountsOf(bar), 100]);
    assert.match((await read(content)).warnings.join(), /likely split.*4-for-1 at 2020-01-10.*historyAdjust/);
    const { bars, warnings } = await read(content, { adjust: true });
    assert.deepEqual({ bars, warnings }, { bars: rows.map((bar) => flat(bar, 100)), warnings: [] });
    assert.match((await read(csvOf(rows), { adjust: true })).warnings.join(), /no Adj Close column.*likely split/);
  });

  it('gives each ticker of a yfinance file its own columns', async () => {
    const names = ['Open', 'High', 'Low', 'Close', 'Volume'].flatMap((name) => [name, name]);
    const tickers = names.map((_, index) => (index % 2 ? 'XYZ' : 'ABC'));
    const cellsOf = (bar) => [dateOf(bar), amountsOf(bar).map((amount, at) => [amount, amountsOf(doubled(bar))[at]])];
    for (const header of [
      `Price,${names}\nTicker,${tickers}\nDate,,,,,,,,,,`,
      `Ticker,${tickers}\nPrice,${names}\nDate,,,,,,,,,,`,
      `Date,${names.map((name, index) => `${name}_${tickers[index]}`)}`,
    ]) {
      const content = table(header, days, cellsOf);
      assert.deepEqual(await read(content, { symbol: 'XYZ' }), {
        bars: days.map(doubled),
        interval: '1d',
        warnings: [],
      });
      await assert.rejects(read(content, { symbol: 'DEF' }), /several symbols \(ABC, XYZ\), but not DEF/);
    }
  });

  it('warns where the file says it is of another symbol', async () => {
    const content = table(`symbol,${HEADER}`, days, (bar) => ['ABC.US', dateOf(bar), ...amountsOf(bar)]);
    assert.match((await read(content, { symbol: 'XYZ' })).warnings.join(), /prices of ABC.US, .* as XYZ/);
    assert.deepEqual((await read(content, { symbol: 'ABC' })).warnings, []);
  });

  it('lets a lone Saturday make no gaps of the weekends', async () => {
    const rows = days.filter(({ time }, index) => new Date(time).getUTCDay() % 6 !== 0 || index === 10);
    assert.deepEqual((await read(csvOf(rows))).warnings, []);
  });

  it('fails on a file that is cut while it is read', async () => {
    const path = fileWith(csvOf(makeBars(3000, MINUTE)));
    await assert.rejects(readPath(path, { progress: () => truncateSync(path, 100_000) }), /changed while it was read/);
  });

  it('refuses a ZIP file that is damaged, or unpacks to too much', async () => {
    const text = dumpOf(hours);
    await assert.rejects(read(zipOf('a.csv', text, { size: 3e9 })), /unpacks to more than/);
    for (const content of [
      zipOf('a.csv', text, { size: 100 }),
      zipOf('a.csv', text, { checksum: 1 }),
      zipOf('a.csv', text).subarray(0, 200),
    ]) {
      await assert.rejects(read(content), { code: 'config', message: /damaged/ });
    }
    await assert.rejects(read(zipOf('sheet1.xml', text)), /save it as CSV/);
  });
});

describe('folders of history', () => {
  it('plays each part by its finest candles', async () => {
    const fine = makeBars(60, HOUR);
    const coarse = days.slice(0, 4).with(2, { ...days[2], low: 1100 });
    const folder = folderWith({ 'BTCUSDT-1d.csv': csvOf(coarse), 'BTCUSDT-1h.csv': csvOf(fine) });
    const { end: noon, close: open } = fine[59];
    const afternoon = { ...coarse[2], time: noon, open, high: Math.max(open, coarse[2].close), volume: null };
    assert.deepEqual(await readPath(folder), { bars: [...fine, afternoon, coarse[3]], interval: '1h', warnings: [] });
    assert.deepEqual((await readPath(folder, { interval: '1d' })).bars, coarse);
    const hourly = await readPath(folder, { interval: '1h' });
    assert.deepEqual(hourly.bars, fine);
    assert.match(hourly.warnings.join(), /can make 1h candles only from 2020-01-08 00:00 UTC to 2020-01-10 12:00/);
  });

  it("makes the flow's candles of shorter ones where the longer end", async () => {
    const fine = makeBars(72, HOUR, days[1].time);
    const folder = folderWith({ 'BTCUSDT-1d.csv': csvOf(days.slice(0, 2)), 'BTCUSDT-1h.csv': csvOf(fine) });
    const { bars } = await readPath(folder, { interval: '1d' });
    assert.deepEqual(
      bars.map(({ close }) => close),
      [days[0], days[1], fine[47], fine[71]].map(({ close }) => close),
    );
  });

  it('keeps a share class apart from its namesake', async () => {
    const folder = folderWith({ 'ABC.csv': csvOf(days), 'ABC-B.csv': csvOf(days.map(doubled)) });
    assert.deepEqual((await readPath(folder, { symbol: 'ABC' })).bars, days);
    assert.deepEqual((await readPath(folder, { symbol: 'ABC-B' })).bars, days.map(doubled));
    const classes = { 'ABC-B.csv': csvOf(days) };
    assert.match((await readPath(folderWith(classes), { symbol: 'ABC' })).warnings.join(), /ABC-B.csv.*another symbol/);
    await assert.rejects(
      readPath(folderWith({ ...classes, 'ABC-A.csv': csvOf(days) }), { symbol: 'ABC' }),
      /ABC-A.csv, ABC-B.csv/,
    );
  });

  it('puts together files that are named by month', async () => {
    const folder = folderWith({ 'ABC_jan.csv': csvOf(days.slice(0, 24)), 'ABC_february.csv': csvOf(days.slice(24)) });
    assert.deepEqual(await readPath(folder, { symbol: 'ABC' }), { bars: days, interval: '1d', warnings: [] });
  });

  it('puts together dumps of one row each, packed or not', async () => {
    const bars = days.slice(0, 3);
    for (const fileOf of [
      (bar) => [`BTCUSDT-1d-${dateOf(bar)}.zip`, zipOf('a.csv', dumpOf([bar]))],
      (bar) => [`BTCUSDT-${dateOf(bar)}.csv`, dumpOf([bar])],
    ]) {
      assert.deepEqual(await readPath(folderWith(Object.fromEntries(bars.map(fileOf)))), {
        bars,
        interval: '1d',
        warnings: [],
      });
    }
  });

  it('gives one warning for like flaws of many files', async () => {
    const files = [0, 10, 20].map((at) => [`BTCUSDT-${at}.csv`, `${csvOf(days.slice(at, at + 10))}\noops`]);
    const { warnings } = await readPath(folderWith(Object.fromEntries(files)));
    assert.equal(warnings.length, 1);
    assert.match(warnings[0], /3 damaged rows \(BTCUSDT-0.csv line 12/);
  });
});
