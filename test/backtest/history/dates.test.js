const assert = require('node:assert/strict');
const { homedir } = require('node:os');
const { join } = require('node:path');
const { VENUES } = require('../../../dist/src');
const { readBacktestSettings } = require('../../../dist/src/backtest/settings');
const { readTime } = require('../../../dist/src/model/typed');
const { DAY, HEADER, HOUR, amountsOf, csvOf, iso, makeBars, read } = require('./support');

const settingsOf = (config) =>
  readBacktestSettings({ historyFile: 'prices.csv', ...config }, VENUES[0].declaration, '/flows');
const stamped = (bars, stampOf) => [HEADER, ...bars.map((bar) => [stampOf(bar), ...amountsOf(bar)])].join('\n');
const dateOf = ({ time }) => iso(time).slice(0, 10);
const spans = (bars) => bars.map(({ time, end }) => [iso(time), iso(end)]);

describe('the dates of a backtest', () => {
  it('refuses a day that the month does not have', () => {
    for (const text of ['2024-02-31', '2023-02-29T09:00Z', '2024-04-31 00:00+02:00']) {
      assert.throws(() => readTime(text, 'to'), { code: 'config', message: /to ".*" is not a time: .* has no day/ });
    }
    assert.throws(() => settingsOf({ to: '2024-02-31' }), /has no day 31/);
    assert.equal(readTime('2024-02-29T00:30+02:00', 'to'), Date.UTC(2024, 1, 28, 22, 30));
  });

  it("reads From and To in the file's zone, unless they name their own", () => {
    const periodOf = (config) => Object.values(settingsOf({ historyZone: 'Europe/Berlin', ...config }).period).map(iso);
    assert.deepEqual(periodOf({ from: '2024-03-01', to: '2024-03-31' }), [
      '2024-02-29T23:00:00.000Z',
      '2024-03-31T22:00:00.000Z',
    ]);
    assert.deepEqual(periodOf({ from: '2024-03-01 09:00', to: '2024-03-01T09:00Z' }), [
      '2024-03-01T08:00:00.000Z',
      '2024-03-01T09:00:00.000Z',
    ]);
    assert.equal(periodOf({ historyFile: '', from: '2024-03-01', to: '2024-03-02' })[0], '2024-03-01T00:00:00.000Z');
  });

  it('starts a path with ~ in the home folder', () => {
    assert.equal(settingsOf({ historyFile: '~/data/a.csv' }).file.path, join(homedir(), 'data/a.csv'));
    assert.equal(settingsOf({ historyFile: '~a.csv' }).file.path, '/flows/~a.csv');
  });

  it('warns of a file that covers far less than was asked', async () => {
    const period = { from: Date.UTC(2020, 0), to: Date.UTC(2026, 0) };
    const { warnings } = await read(csvOf(makeBars(12, HOUR)), period);
    assert.match(warnings.join(), /covers only 2020-01-08 00:00 UTC to 2020-01-08 12:00 UTC/);
    const fromSaturday = { from: Date.UTC(2020, 0, 4), to: Date.UTC(2020, 0, 13) };
    assert.deepEqual((await read(csvOf(makeBars(5, DAY, Date.UTC(2020, 0, 6))), fromSaturday)).warnings, []);
  });

  describe('of daily rows', () => {
    const days = makeBars(21, DAY, Date.UTC(2020, 2, 23));
    const berlin = ({ time }) => (time > Date.UTC(2020, 2, 29) ? '+02:00' : '+01:00');
    const calendars = {
      'Tokyo time': [() => '+09:00', ''],
      'Berlin time, as the clocks change': [berlin, ''],
      'New York time': [() => '-05:00', ''],
      'UTC, whatever the zone is set to': [() => 'Z', 'America/Los_Angeles'],
    };
    for (const [name, [offsetOf, zone]] of Object.entries(calendars)) {
      const stampOf = (bar) => `${dateOf(bar)}T00:00${offsetOf(bar)}`;
      it(`keep their own calendar in ${name}`, async () => {
        for (const rows of [days, days.toReversed()]) {
          const { bars } = await read(stamped(rows, stampOf), { interval: '1w', zone });
          const mondays = [0, 7, 14, 21].map((day) => iso(Date.parse(stampOf({ time: days[0].time + day * DAY }))));
          assert.deepEqual(
            spans(bars),
            [0, 1, 2].map((week) => mondays.slice(week, week + 2)),
          );
          assert.deepEqual([bars[1].open, bars[1].close], [days[7].open, days[13].close]);
        }
        const { period } = settingsOf({ from: '2020-04-01', to: '2020-04-02', historyZone: zone });
        const { bars } = await read(stamped(days, stampOf), { ...period, zone });
        assert.deepEqual(bars.map(amountsOf), days.slice(9, 11).map(amountsOf));
      });
    }

    it('end a week before the evening on which the next one opens', async () => {
      const { bars } = await read(csvOf(makeBars(15, DAY, Date.UTC(2020, 0, 5, 22))), { interval: '1w' });
      assert.equal(iso(bars[0].end), '2020-01-12T22:00:00.000Z');
    });
  });

  it('keeps to the zone for days that are joined from hours with an offset', async () => {
    const content = stamped(makeBars(96, HOUR), ({ time }) => `${iso(time - 5 * HOUR).slice(0, 19)}-05:00`);
    const { period } = settingsOf({ from: '2020-01-09', to: '2020-01-10' });
    assert.deepEqual((await read(content, { ...period, interval: '1d' })).bars.map(dateOf), [
      '2020-01-09',
      '2020-01-10',
    ]);
  });

  it('sees the weekends of days that are stamped with the opening bell', async () => {
    const days = makeBars(40, DAY, Date.UTC(2020, 0, 6, 14, 30)).filter((_bar, index) => index % 7 < 5);
    assert.deepEqual((await read(csvOf(days))).warnings, []);
  });

  it('moves rows that are stamped with their close', async () => {
    const months = [0, 1, 2].map((month) => ({
      ...makeBars(1, DAY)[0],
      time: Date.UTC(2020, month),
      end: Date.UTC(2020, month + 1),
    }));
    for (const bars of [makeBars(5, HOUR), makeBars(5, DAY), months]) {
      for (const early of [0, 1, 1000]) {
        const content = stamped(bars, ({ end }) => iso(end - early));
        assert.deepEqual((await read(content, { stamp: 'close' })).bars, bars);
        assert.deepEqual((await read(content.replace('time', 'close_time'))).bars, bars);
      }
    }
    const atFour = stamped(makeBars(2, DAY), (bar) => `${dateOf(bar)} 16:00`);
    assert.deepEqual(spans((await read(atFour, { stamp: 'close' })).bars)[0], [
      '2020-01-08T00:00:00.000Z',
      '2020-01-08T16:00:00.000Z',
    ]);
  });
});
