const assert = require('node:assert/strict');
const { setImmediate: nextTurn } = require('node:timers/promises');
const { TickwireError } = require('../../dist/src');
const { Health } = require('../../dist/src/connection/health');

describe("a connection's state", () => {
  for (const code of ['auth', 'offline']) {
    it(`names an ${code} failure of one link after another link has come back`, async () => {
      const health = new Health(() => undefined);
      health.reset({ name: 'connected' });
      const account = health.link();
      const prices = health.link();
      const cause = new TickwireError(code, 'The account is out of reach.');
      account.down(cause);
      prices.down(new TickwireError('offline', 'The socket closed.'));
      prices.connecting();
      prices.up();
      await nextTurn();
      assert.deepEqual(health.state, { name: 'disconnected', error: cause });
    });
  }
});
