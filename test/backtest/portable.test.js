const assert = require('node:assert/strict');
const { deserialize, serialize } = require('node:v8');
const { pack, unpack } = require('../../dist/runner/portable');

const crossed = (value) => unpack(deserialize(serialize(pack(value))), 'it');

describe("a value that crosses to a backtest's process", () => {
  it('keeps data whole, also where it looks like code', () => {
    const data = { when: new Date(5), bytes: Buffer.from('a'), map: new Map([[1, new Set([2n])]]), list: [null] };
    data.self = data;
    assert.deepEqual(crossed(data), data);
    const lookalike = { $tickwire: 'module', id: 'node:os' };
    assert.deepEqual({ ...crossed(lookalike) }, lookalike);
  });

  it("keeps a class's methods and getters", () => {
    class Tally {
      count = 1;
      add() {
        this.count++;
      }
      get twice() {
        return 2 * this.count;
      }
    }
    const original = new Tally();
    const copy = crossed(original);
    copy.add();
    assert.deepEqual([copy.twice, original.twice], [4, 2]);
  });

  it('fails only when it is used, if it cannot be read or is built in', () => {
    const { broken, url } = crossed({
      broken: {
        get part() {
          throw new Error('Not now');
        },
      },
      url: new URL('http://127.0.0.1/'),
    });
    assert.throws(() => broken.part, /cannot be copied into a backtest: Not now/);
    assert.throws(() => url.href, /cannot be copied into a backtest/);
  });
});
