const assert = require('node:assert/strict');
const { readFileSync, statSync } = require('node:fs');
const { BrowserLogins } = require('../../dist/src/auth/browser-login');
const { loginSettings } = require('../../dist/src/connection/access');
const { useCoreRig } = require('../support/core-rig');

const HOUR = 3_600_000;

describe('an OAuth login', () => {
  const rig = useCoreRig('saxo');
  const identity = () => rig.front.identity;

  for (const [accessSeconds, refreshSeconds] of [
    [4, 8],
    [1200, 2400],
    [7200, 600],
  ]) {
    it(`keeps a socket alive on tokens of ${accessSeconds} s, renewable for ${refreshSeconds} s`, async () => {
      await rig.simulate();
      Object.assign(identity(), { accessSeconds, refreshSeconds });
      await rig.open();
      const seen = rig.watch();
      await rig.clock.advance(Math.min(accessSeconds, refreshSeconds) * 5100);
      await rig.assertStreams(seen);
      assert.ok(identity().refreshes > 5 && identity().refreshes < 14, String(identity().refreshes));
      assert.deepEqual(
        [rig.simulator.server.upgradeCount, rig.front.contexts.authorizations],
        [1, identity().refreshes - 1],
      );
    });
  }

  it('is kept alive while nothing streams, in a private file, and outlives restarts', async () => {
    await rig.simulate();
    identity().refreshSeconds = 2400;
    await rig.open();
    await rig.clock.advance(3 * HOUR);
    await rig.open();
    await rig.assertStreams(rig.watch());
    assert.equal(statSync(rig.file(/tokens/)).mode & 0o777, 0o600);
    assert.ok(!readFileSync(rig.file(/tokens/), 'utf8').includes(identity().clientSecret));
  });

  it('spends a token once when a redeploy meets a refresh under way', async () => {
    await rig.simulate();
    identity().holdReply = (send) => rig.faults.later(15_000, send);
    await rig.open();
    await rig.until(() => identity().tokenCalls === 1);
    await rig.open();
    await rig.assertStreams(rig.watch());
    assert.equal(identity().tokenCalls, 1);
  });

  it('retries a 5xx, asks for a login once when the chain is dead, and takes new credentials', async () => {
    await rig.simulate();
    identity().failures.push(503, 503);
    await rig.open();
    await rig.assertStreams(rig.watch());
    identity().failures.push(400);
    await rig.clock.advance(2 * HOUR);
    assert.deepEqual([rig.heard('login-required').length, identity().tokenCalls], [1, 4]);
    await rig.open({ credentials: identity().credentials('oauth') });
    await rig.assertStreams(rig.watch());
  });

  it('announces the end of a pasted token ahead', async () => {
    await rig.simulate();
    await rig.open({ login: 'token', credentials: { accessToken: `Bearer ${identity().mintAccessToken(2 * 3600)}` } });
    await rig.assertStreams(rig.watch());
    await rig.until(() => rig.heard('login-required')[0], 3 * HOUR);
    assert.deepEqual(
      rig.heard('notice').map(({ message }) => /in (\d+) min/.exec(message)?.[1]),
      ['60', '5'],
    );
  });

  it('logs in with a certificate', async () => {
    await rig.simulate();
    const { credentials, options } = identity().registerCertificate();
    await rig.open({ login: 'certificate', credentials, ...options });
    // Signing takes real time, which a virtual clock would race past.
    await rig.connection.diagnose();
    await rig.assertStreams(rig.watch());
  });

  for (const secret of [true, false]) {
    it(`logs in by browser ${secret ? 'with a secret' : 'with PKCE'}, each state once, and then refreshes`, async () => {
      await rig.simulate();
      const { clientId, clientSecret } = identity();
      await rig.open({
        credentials: { clientId, ...(secret && { clientSecret }) },
        redirectUri: 'http://localhost/back',
      });
      const seen = rig.watch();
      await rig.until(() => rig.heard('login-required')[0]);
      const logins = new BrowserLogins();
      const visit = async () =>
        (
          await fetch(logins.start(loginSettings(rig.connection.settings, rig.clock)), { redirect: 'manual' })
        ).headers.get('location');
      const late = await visit();
      await rig.clock.advance(11 * 60_000);
      await rig.fails(logins.finish(late), 'auth', /not awaited/);
      const address = await visit();
      await rig.fails(logins.finish(address.replace('state=', 'state=x')), 'auth', /not awaited/);
      await rig.until(logins.finish(` ${address}\n`));
      await rig.fails(logins.finish(address), 'auth', /not awaited/);
      await rig.clock.advance(HOUR);
      await rig.assertStreams(seen);
      assert.ok(identity().refreshes >= 3);
    });
  }
});
