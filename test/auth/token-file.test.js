const assert = require('node:assert/strict');
const fs = require('node:fs');
const { join } = require('node:path');
const { BrowserLogins } = require('../../dist/src/auth/browser-login');
const { openLogin } = require('../../dist/src/auth/login');
const { loginSettings } = require('../../dist/src/connection/access');
const { useCoreRig } = require('../support/core-rig');

describe('stored tokens', () => {
  const rig = useCoreRig('saxo');
  const identity = () => rig.front.identity;
  const keyFile = () => `${rig.stateDir}.key`;
  const stored = () => fs.readFileSync(rig.file(/tokens/), 'utf8');
  const folderText = () =>
    fs
      .readdirSync(rig.stateDir, { withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ name }) => fs.readFileSync(join(rig.stateDir, name), 'utf8'))
      .join();

  async function works(settings) {
    await rig.open(settings);
    await rig.assertStreams(rig.watch());
    await rig.shut();
  }

  async function isLocked(settings) {
    const [before, calls] = [stored(), identity().tokenCalls];
    rig.control.length = 0;
    await rig.open(settings);
    rig.watch();
    const { message } = await rig.until(() => rig.heard('login-required')[0]);
    assert.match(message, /cannot be decrypted.*credentialSecret.*\.key.*Log in/);
    assert.deepEqual([stored(), identity().tokenCalls], [before, calls]);
  }

  it('come back when their folder is deleted, and serve the next start', async () => {
    await rig.open();
    await rig.assertStreams(rig.watch());
    const before = stored();
    fs.rmSync(rig.stateDir, { recursive: true });
    await rig.clock.advance(30_000);
    assert.equal(stored(), before);
    fs.rmSync(rig.stateDir, { recursive: true });
    await rig.shut();
    await works();
  });

  it('are encrypted, with a private key beside their folder', async () => {
    await rig.simulate();
    const issued = [];
    rig.faults.rewriteReply = (body) => {
      issued.push(...[...body.matchAll(/_token":"([^"]+)"/g)].map(([, token]) => token));
      return body;
    };
    await works();
    assert.equal(issued.length, 2);
    for (const secret of [...issued, fs.readFileSync(keyFile(), 'utf8').trim()])
      assert.ok(!folderText().includes(secret));
    assert.equal(fs.statSync(keyFile()).mode & 0o777, 0o600);
  });

  it('of version 0.1.0 still serve, and leave no plain copy', async () => {
    for (const name of ['old.tokens.json', 'old.tokens.json.tmp']) {
      fs.copyFileSync(join(__dirname, 'tokens-0.1.0.txt'), join(rig.stateDir, name));
    }
    assert.match(folderText(), /made-up-refresh-token/);
    for (const format of [1, 2]) {
      assert.equal(JSON.parse(stored()).format, format);
      // The token is fresh at the clock's start, so the address is only part of the login's name.
      const login = openLogin({
        id: 'old',
        stateDir: rig.stateDir,
        environment: 'custom',
        login: 'oauth',
        credentials: { clientId: 'app', refreshToken: 'first' },
        addresses: { tokenUrl: 'http://127.0.0.1:47811/token' },
        clock: rig.clock,
        notify: assert.fail,
      });
      assert.equal(await login.current(), 'made-up-access-token');
      await login.close();
      assert.doesNotMatch(folderText(), /made-up/);
    }
  });

  it('move to a secret that is set later, and then need no key file', async () => {
    await works();
    await works({ tokenSecret: 'chosen' });
    fs.rmSync(keyFile());
    await works({ tokenSecret: 'chosen' });
    assert.deepEqual([identity().tokenCalls, fs.existsSync(keyFile())], [1, false]);
  });

  it('wait untouched for a changed secret to be put back', async () => {
    await works({ tokenSecret: 'chosen' });
    await isLocked({ tokenSecret: 'another' });
    await isLocked();
    await works({ tokenSecret: 'chosen' });
  });

  it('come back with their key file, on connect', async () => {
    await works();
    fs.renameSync(keyFile(), `${keyFile()}.away`);
    await isLocked();
    fs.renameSync(`${keyFile()}.away`, keyFile());
    rig.connection.command('connect');
    await rig.assertStreams(rig.watch());
  });

  it('give way to a new refresh token or a browser login once the key is lost', async () => {
    await works({ tokenSecret: 'lost' });
    const credentials = identity().credentials('oauth');
    await works({ credentials });
    await works({ tokenSecret: 'lost' });
    await isLocked({ redirectUri: 'http://localhost/back' });
    const logins = new BrowserLogins();
    const page = await fetch(logins.start(loginSettings(rig.connection.settings, rig.clock)), { redirect: 'manual' });
    await rig.until(logins.finish(page.headers.get('location')));
    await rig.assertStreams(rig.watch());
  });

  it('are written with no sync in the event loop', async () => {
    const { fsyncSync } = fs;
    let blockingSyncs = 0;
    fs.fsyncSync = () => blockingSyncs++;
    try {
      await works();
    } finally {
      fs.fsyncSync = fsyncSync;
    }
    assert.deepEqual([blockingSyncs, JSON.parse(stored()).logins.length], [0, 1]);
  });

  it('are not spent while their key cannot be made', async () => {
    await rig.simulate();
    fs.mkdirSync(keyFile());
    await rig.open();
    const { message } = await rig.until(() => rig.heard('notice')[0]);
    assert.match(message, /Cannot read the key/);
    assert.equal(identity().tokenCalls, 0);
    fs.rmdirSync(keyFile());
    rig.connection.command('connect');
    await rig.assertStreams(rig.watch());
  });
});
