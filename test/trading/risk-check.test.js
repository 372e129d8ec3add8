const assert = require('node:assert/strict');
const { big } = require('../../dist/src/model/decimal');
const { Limits } = require('../../dist/src/trading/risk/limits');
const { RiskCheck } = require('../../dist/src/trading/risk/risk-check');

const START = 1_000_000;
const RATE = { code: 'denied', message: /^maxOrdersPerMinute \(2\) is used up\. Check the flow for a loop/ };
const CLOSE_RATE = { code: 'denied', message: /used up by closes of a part/ };
const TWIN = { code: 'denied', message: /identical order, buy 1 X \(first\), may be live.*"release"/ };
const EXIT = { exit: true, reduceOnly: true };
const PART = { close: 'part', reduceOnly: true };
const ALL = { close: 'all', reduceOnly: true };

let count = 0;
const placement = (more) => ({
  ref: `r${++count}`,
  request: `q${count}`,
  symbol: 'X',
  side: 'buy',
  type: 'limit',
  quantity: '1',
  price: '100',
  ...more,
});

/** Under `maxOrdersPerMinute: 2`, with 900 USD sent today. */
function desk({ halt = null, doubtful = [], earlier = [], ...config } = {}) {
  let elapsed = 0;
  const clock = { elapsed: () => elapsed, now: () => START + elapsed };
  const placements = new Map(earlier.map((one) => [one.ref, one]));
  const spentToday = (currency, now) => big(currency === 'USD' && now === clock.now() ? 900 : 0);
  const risk = new RiskCheck({ reason: halt }, { placements, doubtful, spentToday }, clock);
  const limits = new Limits({ maxOrdersPerMinute: 2, ...config });
  function send(more, whole = null) {
    const order = placement(more);
    risk.check(order, whole, limits);
    risk.countSent(order);
    placements.set(order.ref, { ...order, time: clock.now() });
    return order;
  }
  const sendMany = (times, more) => Array.from({ length: times }, () => send(more));
  return { risk, limits, send, sendMany, pass: (ms) => (elapsed += ms) };
}

describe('the check of each order', () => {
  it('lets only what reduces through a halt', () => {
    const { send } = desk({ halt: 'Halted.' });
    assert.throws(() => send(), { code: 'denied', message: 'Halted.' });
    for (const order of [{ reduceOnly: true }, EXIT, PART, ALL]) send(order);
  });

  it('holds the whole order against maxOrderValue and what it adds against the day, unless it reduces', () => {
    const { send } = desk({ maxOrderValue: 500, maxDailyValue: 1000, maxOrdersPerMinute: 9 });
    assert.throws(() => send({ worth: '1', currency: 'USD' }, '501'), /maxOrderValue/);
    assert.throws(() => send({ worth: '101', currency: 'USD' }, '101'), /maxDailyValue/);
    send({ worth: '100', currency: 'USD' }, '500');
    send({ currency: 'USD' });
    send({ worth: '5000', currency: 'USD', reduceOnly: true }, '5000');
  });

  it('admits an order once an earlier one is a minute old', () => {
    const { send, pass } = desk();
    send();
    pass(10_000);
    send();
    pass(49_999);
    assert.throws(send, RATE);
    pass(1);
    send();
    assert.throws(send, RATE);
  });

  it('counts that minute from when the order left', () => {
    const { risk, send, sendMany, pass } = desk();
    const [slow] = sendMany(2);
    pass(4000);
    risk.countSent(slow);
    pass(56_000);
    send();
    assert.throws(send, RATE);
  });

  it('does not count an order that was never sent', () => {
    const { risk, send, sendMany } = desk();
    risk.countUnsent(sendMany(2)[0]);
    risk.countUnsent(send(ALL));
    send();
    assert.throws(send, RATE);
  });

  it('counts orders, closes of a part and exits apart, and never stops a close of all', () => {
    const { send, sendMany } = desk();
    sendMany(5, ALL);
    sendMany(2);
    sendMany(2, PART);
    sendMany(180, EXIT);
    assert.throws(send, RATE);
    assert.throws(() => send(PART), CLOSE_RATE);
    assert.throws(() => send(EXIT), { code: 'denied', message: /180 exit orders/ });
    send(ALL);
  });

  describe('after a restart', () => {
    const sent = (ageMs, more) => placement({ time: START - ageMs, ...more });
    for (const [title, earlier, freeInMs] of [
      ['counts an order of 20 seconds ago, which may have left 5 seconds later', sent(20_000), 45_000],
      ['counts an order of 64 seconds ago', sent(64_000), 1000],
      ['counts an order a little in the future as sent now', sent(-10_000), 60_000],
      ['does not count an order of 65 seconds ago', sent(65_000), 0],
      ['does not count an order far in the future', sent(-55_000), 0],
      ['does not count a denied order', sent(0, { outcome: 'denied' }), 0],
      ["does not count a pair's second leg", sent(0, { legOf: 'r' }), 0],
      ['does not count an exit that came with its entry', sent(0, { exitOf: 'r' }), 0],
      ['does not count a close of all', sent(0, ALL), 0],
    ]) {
      it(title, () => {
        const { send, pass } = desk({ earlier: [earlier], maxOrdersPerMinute: 1 });
        if (freeInMs > 0) {
          assert.throws(send, /used up/);
          pass(freeInMs - 1);
          assert.throws(send, /used up/);
          pass(1);
        }
        send();
      });
    }

    it('counts the closes of a part before one is sized', () => {
      const { risk, limits } = desk({ earlier: [sent(0, PART), sent(0, PART)] });
      assert.throws(() => risk.checkPartialClose(limits), CLOSE_RATE);
    });
  });

  describe('while an order may be live', () => {
    const doubtful = [placement({ clientOrderId: 'first', request: 'same' })];
    for (const [title, order, isDenied] of [
      ['denies the same terms', { quantity: '1.0' }, true],
      ['denies the same request, though it comes to another quantity', { request: 'same', quantity: '2' }, true],
      ['allows another quantity', { quantity: '2' }],
      ['allows a value in place of the quantity', { quantity: undefined, value: '100' }],
      ['allows another price', { price: '99' }],
      ['allows another symbol', { request: 'same', symbol: 'Y' }],
      ['allows an exit', EXIT],
    ]) {
      it(title, () => {
        const send = () => desk({ doubtful }).send(order);
        if (isDenied) assert.throws(send, TWIN);
        else send();
      });
    }

    it('denies the same close of the same symbol', () => {
      const { risk } = desk({ doubtful });
      assert.throws(() => risk.checkNoCloseInDoubt('X', 'same'), TWIN);
      risk.checkNoCloseInDoubt('Y', 'same');
      risk.checkNoCloseInDoubt('X', 'other');
    });
  });
});
