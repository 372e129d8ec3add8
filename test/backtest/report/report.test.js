const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const fc = require('fast-check');
const { SeriesRecorder } = require('../../../dist/src/backtest/report/recorder');
const { writeReport } = require('../../../dist/src/backtest/report/write');
const { tempFolder } = require('../../support/temp-folder');
const { sampleReport } = require('./sample');

async function pageOf(report) {
  const path = join(tempFolder(), 'reports', 'run.html');
  await writeReport(path, report);
  return readFileSync(path, 'utf8');
}

describe('the series recorder', () => {
  function record(values, mostStretches) {
    const recorder = new SeriesRecorder(mostStretches);
    values.forEach((value, time) => recorder.add(time, value));
    return recorder.series();
  }

  it('keeps a short series whole', () => {
    assert.deepEqual(record([3, 1, 2], 4), { times: [0, 1, 2], values: [3, 1, 2] });
  });

  it('thins a long one to real points, among them the ends and the extremes', () => {
    const property = fc.property(fc.array(fc.integer(), { minLength: 1, maxLength: 500, size: 'max' }), (all) => {
      const { times, values } = record(all, 8);
      assert.ok(times.length <= 18);
      assert.ok(times.every((time, index) => values[index] === all[time] && time > (times[index - 1] ?? -1)));
      assert.deepEqual([times[0], times.at(-1)], [0, all.length - 1]);
      assert.deepEqual([Math.min(...values), Math.max(...values)], [Math.min(...all), Math.max(...all)]);
    });
    fc.assert(property, { seed: 1 });
  });
});

describe('the report file', () => {
  it("holds every trade and the chart library's licence, and loads nothing", async () => {
    const report = sampleReport(1500);
    const page = await pageOf(report);
    const parts = [...page.matchAll(/data-kind="trades">(.*?)<\/script>/g)];
    assert.deepEqual(
      parts.flatMap(([, json]) => JSON.parse(json)),
      report.trades,
    );
    assert.match(page, /uPlot[^]*Leon Sorokin[^]*Permission is hereby granted/);
    assert.doesNotMatch(page, /(src|href)="(?!data:)|@import|url\(/);
  });

  it('keeps text from files and flows as text', async () => {
    const page = await pageOf(sampleReport(2, '</script></title><blink>'));
    assert.doesNotMatch(page, /<blink/);
    assert.match(page, /&#60;blink&#62; has 2 gaps/);
  });

  it('names the file that it cannot write', async () => {
    await assert.rejects(
      writeReport(join(__filename, 'run.html'), sampleReport(0)),
      /Cannot write the report .*run\.html/,
    );
  });
});
