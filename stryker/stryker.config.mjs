// `npm run test:stryker` runs this from the project's root. `-- --mutate <file>` narrows it.
const LEDGER = ['trade', 'booking', 'order-fills', 'trade-ledger', 'difference'];

export default {
  mutate: [
    'src/trading/exits/{plan,phases,facts,levels,cover,exit-order,status}.ts',
    'src/trading/exits/plan/*.ts',
    ...LEDGER.map((name) => `src/trading/trades/${name}.ts`),
    'src/trading/trades/takeover.ts',
    'src/trading/risk/*.ts',
  ],
  testRunner: 'mocha',
  mochaOptions: {
    spec: [
      'test/exits/plan/*.test.js',
      ...LEDGER.map((name) => `test/trades/${name}.test.js`),
      'test/trading/risk-*.test.js',
    ],
  },
  ignorePatterns: ['/*', '!/src', '!/nodes', '!/test', '!/package.json', '!/tsconfig.json'],
  buildCommand: 'tsc --noCheck --declaration false',
  coverageAnalysis: 'perTest',
  concurrency: 1,
  thresholds: { high: 95, low: 90, break: 90 },
  tempDirName: '.cache/stryker/sandbox',
  reporters: ['clear-text', 'json'],
  clearTextReporter: { logTests: false, reportTests: false },
  jsonReporter: { fileName: '.cache/stryker/report.json' },
};
