const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { existsSync, readdirSync, readFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const { VENUES } = require('../dist/src');
const manifest = require('../package.json');

const ROOT = join(__dirname, '..');
const read = (...path) => readFileSync(join(ROOT, ...path), 'utf8');

describe('the package', () => {
  it("meets the flow library's scorecard", async () => {
    const { NODES } = await import('../scripts/build-help.mjs');
    const examples = readdirSync(join(ROOT, 'examples')).flatMap((name) => JSON.parse(read('examples', name)));
    const unused = NODES.filter((node) => !examples.some(({ type }) => type === `tickwire-${node}`));
    assert.deepEqual(unused, []);
    assert.match(manifest.name, /^@[\w-]+\//);
    assert.ok(manifest.keywords.includes('node-red') && manifest['node-red'].version && manifest.engines.node);
    assert.ok(Object.keys(manifest.dependencies).length <= 10);
    assert.match(read('LICENSE'), new RegExp(`^${manifest.license} `));
  });

  it('has no circle of imports, types included', () => {
    const resolve = (from, name) =>
      [`${name}.ts`, `${name}/index.ts`]
        .map((path) => join(dirname(from), path))
        .find((path) => existsSync(join(ROOT, path)));
    const importsOf = (file) => [...read(file).matchAll(/from '(\.[^']*)'/g)].map(([, name]) => resolve(file, name));
    const cleared = new Set();
    const visit = (file, trail) => {
      assert.ok(!trail.includes(file), [...trail.slice(trail.indexOf(file)), file].join(' > '));
      if (!cleared.has(file)) for (const next of importsOf(file)) visit(next, [...trail, file]);
      cleared.add(file);
    };
    for (const folder of ['src', 'nodes']) {
      const files = readdirSync(join(ROOT, folder), { recursive: true }).filter((name) => name.endsWith('.ts'));
      for (const file of files) visit(join(folder, file), []);
    }
  });

  it('keeps download addresses out of its lockfiles', () => {
    for (const folder of ['.', 'bench', 'stryker'])
      assert.doesNotMatch(read(folder, 'package-lock.json'), /"resolved":/);
  });

  it('loads neither the larger libraries nor the simulator until they are used', () => {
    const script = `require('./dist/nodes/tickwire'); console.log(Object.keys(require.cache).join('\\n'))`;
    const loaded = execFileSync(process.execPath, ['-e', script], { cwd: ROOT, encoding: 'utf8' });
    assert.match(loaded, /venues.saxo.declaration/);
    assert.doesNotMatch(
      loaded,
      /node_modules.(protobufjs|jose|trading-signals|papaparse)|src.simulator|trading.account-member/,
    );
  });
});

describe('the manual', () => {
  it('has the table of what each venue declares', () => {
    const list = (name) => (declaration) => declaration[name].join(', ');
    const yesOrNo = (name) => (declaration) => (declaration[name] ? 'yes' : 'no');
    const rows = {
      'Hosted environments': ({ environments }) => Object.keys(environments).join(', '),
      Logins: ({ logins }) => logins.map(({ kind }) => kind).join(', '),
      'Prices with no login': yesOrNo('publicMarketData'),
      Channels: list('channels'),
      'Candle history': ({ builtCandles }) => (builtCandles === 'all' ? 'only what Tickwire has stored' : 'yes'),
      'Account events': list('accountKinds'),
      'Order actions': list('actions'),
      'Order types': list('orderTypes'),
      'Time in force': list('timesInForce'),
      'Exits that it can hold': ({ heldExits = ['none'] }) => heldExits.join(', '),
      'Post only': yesOrNo('postOnly'),
      'Finds a lost order by': ({ clientOrderIds }) => (clientOrderIds ? 'its id' : 'terms and time'),
    };
    const line = (name, cell) => `| ${name} | ${VENUES.map(({ declaration }) => cell(declaration)).join(' | ')} |`;
    const heading = line('Venue', ({ id, label }) => `[${label}](docs/venues/${id}.md)`);
    const table = [heading, line('---', () => '---'), ...Object.entries(rows).map((row) => line(...row))].join('\n');
    assert.equal(/^\| Venue \|.*(\n\|.*)*/m.exec(read('README.md'))?.[0], table);
  });

  it('has the node reference that `npm run docs` writes', async () => {
    const { nodeReference } = await import('../scripts/build-help.mjs');
    assert.equal(read('docs/nodes.md'), nodeReference());
  });

  it('links only to files that exist', () => {
    const pages = readdirSync(join(ROOT, 'docs'), { recursive: true }).filter((name) => name.endsWith('.md'));
    for (const page of ['README.md', ...pages.map((name) => join('docs', name))]) {
      for (const [, target] of read(page).matchAll(/\]\((?!https?:)([^)#]+)/g))
        assert.ok(existsSync(join(ROOT, dirname(page), decodeURI(target))), `${page} links to ${target}`);
    }
  });
});
