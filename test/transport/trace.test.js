const assert = require('node:assert/strict');
const { KEPT_OF_A_KIND, MAX_KINDS, MAX_TRACED_TEXT, WireTrace } = require('../../dist/src/transport/trace');

describe('the wire trace', () => {
  let trace;
  beforeEach(() => (trace = new WireTrace({ now: () => 0 })));
  const shown = () =>
    trace
      .entries()
      .map(({ where, text }) => `${where} ${text}`)
      .join('\n');

  const PRIVATE = {
    'a token in a form': ['refresh_token=zq987&code=zq987&code_verifier=zq987&client_secret=zq987'],
    'a token in an address': ['', 'GET host/connect?authorization=BEARER%20zq987'],
    'a token in a sentence': ['Refused: Bearer zq987zq987zq987'],
    'a field that is cut off': ['{"params":{"signature":"zq987'],
    'a token with an escaped quote': ['{"AccessToken" : "a\\"zq987"}'],
    'a numeric user id': ['{"uid":987}'],
    'a list of accounts': ['{"TradableOn":["zq987","987/1"]}'],
    'an account key in an address': ['', 'GET host/orders?AccountKey=zq987%7C%3D%3D'],
    'balances under one-letter names': ['{"e":"balanceUpdate","a":"BTC","d":"987.5"}'],
    'a balance in a delta': [Buffer.from('\x01\0\0r4\0{"TotalValue":-9.87e2,"MarginUsed":987}')],
    'a balance that only its address names': ['{"current":"987"}', 'GET host/accounts/balance'],
    'a balance in a refusal': ['{"msg":"Insufficient funds: 1,987.50 available"}'],
  };
  for (const [name, [data, where = 'host']] of Object.entries(PRIVATE)) {
    it(`masks ${name}`, () => {
      trace.record('received', where, data);
      assert.doesNotMatch(shown(), /98\.?7|9\.87/);
    });
  }

  it('finds an account id everywhere, long after the message that named it, and leaves prices', () => {
    trace.record('received', 'host', '{"Topic":"QueryAccounts","Data":[{"ID":"4321[Demo]"},{"AccountKey":"a|b=="}]}');
    for (let kind = 0; kind < MAX_KINDS; kind++) trace.record('sent', 'host', `{"kind${kind}":1}`);
    trace.record(
      'sent',
      'GET host/a%7Cb%3D%3D/1',
      '{"Topic":"Orders!4321[Demo]","Why":"4321 is shut","Price":54321.5}',
    );
    assert.doesNotMatch(shown(), /QueryAccounts/);
    assert.match(shown(), /host\/\[id \d\]\/1 {"Topic":"Orders!\[id 1\]","Why":"\[id 1\] is shut","Price":54321.5}/);
  });

  it('is bounded, and keeps an order through a flood of quotes', () => {
    trace.record('sent', 'host', '{"method":"order.place"}');
    for (let index = 0; index < 5000; index++) trace.record('received', 'host', `{"stream":"s${index}","data":1}`);
    trace.record('received', 'host', `{"rows":[${'1,'.repeat(1e6)}1]}`);
    const entries = trace.entries();
    assert.deepEqual([entries.length, entries[0].text], [KEPT_OF_A_KIND + 2, '{"method":"order.place"}']);
    assert.ok(entries.at(-1).text.length <= MAX_TRACED_TEXT && entries.at(-1).length > 2e6);
  });
});
