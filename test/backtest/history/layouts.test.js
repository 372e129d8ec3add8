const assert = require('node:assert/strict');
const fc = require('fast-check');
const { readNumber } = require('../../../dist/src/backtest/history/numbers');
const { DAY, HEADER, HOUR, amountsOf, csvOf, iso, makeBars, read, rowOf } = require('./support');

const hours = makeBars(200, HOUR);
const days = makeBars(40, DAY);

const table = (header, bars, cellsOf, delimiter = ',') =>
  [...(header ? [header] : []), ...bars.map((bar) => cellsOf(bar).join(delimiter))].join('\n') + '\n';
const dateOf = ({ time }) => iso(time).slice(0, 10);
const dottedDate = (bar) => dateOf(bar).replaceAll('-', '.');
const clockOf = ({ time }) => iso(time).slice(11, 19);
const pricesOf = (bar) => amountsOf(bar).slice(0, 4);
const american = ({ time }) => new Date(time).toLocaleString('en-US', { timeZone: 'UTC' }).replace(',', '');
const german = (bar) => dateOf(bar).split('-').reverse().join('.');
const binanceRow = (scale) => (bar) => [bar.time * scale, ...amountsOf(bar), bar.end * scale - 1, 15.5, 3, 1, 2, 0];
const payloadRow = (bar, closed = true) => ['BTCUSDT', bar.close, '1h', ...amountsOf(bar), closed, bar.time];
const PAYLOAD_HEADER = 'symbol,price,interval,open,high,low,close,volume,closed,time';

const HOURLY = {
  'a Binance dump': table('', hours, binanceRow(1)),
  'a Binance dump in microseconds, with a header': table(
    'open_time,open,high,low,close,volume,close_time,quote_volume,count,taker_buy_volume,taker_buy_quote_volume,ignore',
    hours,
    binanceRow(1000),
  ),
  'TradingView in epoch seconds': table('time,open,high,low,close,EMA,EMA,Volume', hours, (bar) => [
    bar.time / 1000,
    ...pricesOf(bar),
    'NaN',
    3,
    bar.volume,
  ]),
  'times with an offset': table(HEADER, hours, (bar) => [
    `${iso(bar.time - 5 * HOUR).slice(0, 19)}-05:00`,
    ...amountsOf(bar),
  ]),
  'MetaTrader 4': table('', hours, (bar) => [dottedDate(bar), clockOf(bar).slice(0, 5), ...amountsOf(bar)]),
  'MetaTrader 5': table(
    '<DATE>\t<TIME>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\t<TICKVOL>\t<VOL>\t<SPREAD>',
    hours,
    (bar) => [dottedDate(bar), clockOf(bar), ...amountsOf(bar), 0, 2],
    '\t',
  ),
  'pandas with times as its index': table(',open,high,low,close,volume', hours, (bar) => [
    `${dateOf(bar)} ${clockOf(bar)}+00:00`,
    ...amountsOf(bar),
  ]),
  'pandas with a counting index': table(`,${HEADER}`, hours, (bar) => [bar.volume, rowOf(bar)]),
  Freqtrade: JSON.stringify(hours.map((bar) => [bar.time, ...amountsOf(bar)])),
  'Freqtrade, indented': JSON.stringify(
    hours.map((bar) => [bar.time, ...amountsOf(bar)]),
    null,
    2,
  ),
  'an American spreadsheet': table(`Prices of BTC\n\n${HEADER}`, hours.toReversed(), (bar) => [
    american(bar),
    ...amountsOf(bar).map((amount) => `"${amount.toLocaleString('en-US')}"`),
  ]),
  "a spreadsheet's serial dates": table(HEADER, hours, (bar) => [
    (bar.time / DAY + 25_569).toFixed(8),
    ...amountsOf(bar),
  ]),
  'candle payloads with no header': table('', hours, payloadRow),
  'candle payloads with a header each, and their unfinished states': table('', hours, (bar) => [
    [PAYLOAD_HEADER, payloadRow({ ...bar, volume: 1e6 }, false), '', PAYLOAD_HEADER, payloadRow(bar)].join('\n'),
  ]),
  'candle payloads of two symbols': table('', hours, (bar) => [
    [payloadRow({ ...bar, volume: 1e6 }).with(0, 'ETHUSDT'), payloadRow(bar)].join('\n'),
  ]),
  'UTF-8 with a mark and CRLF': `\uFEFF${csvOf(hours).replaceAll('\n', '\r\n')}`,
  'UTF-16': Buffer.from(`\uFEFF${csvOf(hours)}`, 'utf16le'),
  'big-endian UTF-16 with no mark': Buffer.from(csvOf(hours), 'utf16le').swap16(),
  'full-width digits': csvOf(hours).replaceAll('2', '２'),
  'CSV in a code fence': ['```csv', csvOf(hours), '# the end', '```'].join('\n'),
  'JSON under a comment': `// exported\n${JSON.stringify(hours.map((bar) => [bar.time, ...amountsOf(bar)]))}`,
  'a note that spans lines': table(`note,${HEADER}`, hours, (bar) => ['"one\ntwo"', rowOf(bar)]),
};

const DAILY = {
  Yahoo: table('Date,Open,High,Low,Close,Adj Close,Volume', days, (bar) => [
    dateOf(bar),
    ...pricesOf(bar),
    9.5,
    bar.volume,
  ]),
  'MetaTrader 5 with no time': table(
    '<DATE>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\t<TICKVOL>',
    days,
    (bar) => [dottedDate(bar), ...amountsOf(bar)],
    '\t',
  ),
  'a German spreadsheet in its code page': Buffer.from(
    table(
      'Kurse für BTC\nDatum;Eröffnung;Hoch;Tief;Schluss;Volumen',
      days,
      (bar) => [german(bar), ...amountsOf(bar).map((amount) => amount.toLocaleString('de-DE'))],
      ';',
    ),
    'latin1',
  ),
  'named months': table(HEADER, days, (bar) => [new Date(bar.time).toUTCString().slice(5, 16), ...amountsOf(bar)]),
};

describe('history file layouts', () => {
  for (const [layouts, bars, interval] of [
    [HOURLY, hours, '1h'],
    [DAILY, days, '1d'],
  ]) {
    for (const [name, content] of Object.entries(layouts)) {
      it(`reads ${name}`, async () => assert.deepEqual(await read(content), { bars, interval, warnings: [] }));
    }
  }

  it('reads a plain number to the last bit', () => {
    const digits = (maxLength) =>
      fc.string({ unit: fc.constantFrom(...'0123456789'), minLength: 1, maxLength, size: 'max' });
    const property = fc.property(digits(10), digits(18), (whole, fraction) => {
      assert.equal(readNumber(`${whole}.${fraction}`, '.'), Number(`${whole}.${fraction}`));
      assert.equal(readNumber(`${whole},${fraction}`, ','), Number(`${whole}.${fraction}`));
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });

  it('gives no volume where the file has none', async () => {
    const { bars } = await read(table('time,open,high,low,close,EMA', days, (bar) => [rowOf(bar)]));
    assert.deepEqual(bars[0], { ...days[0], volume: null });
  });

  it('refuses dates whose order no row decides', async () => {
    const content = table(HEADER, days.slice(0, 4), (bar) => [american(bar), ...amountsOf(bar)]);
    await assert.rejects(read(content), {
      code: 'config',
      message: /"1\/8\/2020 .*line 2 could be day first or month first/,
    });
  });

  it('lets a row far down decide the order of dates', async () => {
    const bars = makeBars(1800, HOUR / 6, Date.UTC(2020, 1, 1));
    const content = table(HEADER, bars, (bar) => [`${german(bar)} ${clockOf(bar)}`, ...amountsOf(bar)]);
    assert.deepEqual((await read(content)).bars, bars);
  });

  it('does not guess at a stray date among dates that are year first', async () => {
    const bars = makeBars(1500, DAY);
    const result = await read(`${csvOf(bars)}\n03/04/2030,1,1,1,1,1`);
    assert.deepEqual(result.bars, bars);
    assert.match(result.warnings[0], /line 1502: "03\/04\/2030" could be day first or month first/);
  });

  it('refuses a comma that could mark decimals or thousands', async () => {
    const content = table(HEADER, days, (bar) => [dateOf(bar), ...Array(4).fill('"1,234"'), 5]);
    await assert.rejects(read(content), /"1,234" on line 2 could mark decimals or thousands/);
  });

  const refusals = [
    ['an empty file', '', /is empty/],
    ['an archive', Buffer.from('504b030414000000', 'hex'), /Unpack it/],
    ['a missing column', 'Date,Open,High,Low,Adj Close\n2020-01-01,1,2,1,1', /no column named close/],
    ['names that it does not know', 'Pvm,Loppu,Alku,Ylin,Alin\n2020-01-01,1,2,1,1', /no column named open/],
    ['other text', 'Dear diary', /does not look like candles/],
    ['a single candle', csvOf(days.slice(0, 1)), /at least two candles/],
    ['mostly bad rows', `${csvOf(days.slice(0, 2))}\na\nb\nc`, /more bad rows than good.*line 4/],
  ];
  for (const [name, content, message] of refusals) {
    it(`refuses ${name}`, () => assert.rejects(read(content), { code: 'config', message }));
  }
});
