const assert = require('node:assert/strict');
const { maskTraffic } = require('../../dist/src/rehearsal/masked-traffic');
const { MAX_RECORDED_BYTES, RECORDED_OF_A_KIND, Recorder } = require('../../dist/src/transport/recorder');
const { StandIns } = require('../../dist/src/transport/stand-ins');
const { unpack } = require('../../dist/src/venues/saxo/replay');

function envelope(reference, payload, format = 0) {
  const size = Buffer.alloc(4);
  size.writeUInt32LE(Buffer.byteLength(payload));
  const head = [Buffer.alloc(10), Buffer.of(reference.length), Buffer.from(reference), Buffer.of(format), size];
  return Buffer.concat([...head, Buffer.from(payload)]);
}

describe('recorded traffic', () => {
  const OWNER = '{"Name":"Zoë Quillfeather","ClientKey":"Qx|9+z/k==","uid":48151623,"access_token":"t0ken-of-zq987"}';
  let recorder, recording;
  beforeEach(() => {
    recorder = new Recorder({ now: () => 0 });
    recorder.record('received', 'GET host/clients/me', OWNER);
    recording = recorder.start();
  });
  const masked = () => maskTraffic(recording.stop(), new StandIns(), unpack);
  const base64 = (text) => Buffer.from(text).toString('base64');

  const PLACES = {
    'a JSON escape': ['{"a":"Zo\\u00eb Quillfeather","b":"Qx|9\\u002Bz\\/k=="}', /Quill|Qx/],
    'a surname alone': ['{"msg":"Dear Ms Quillfeather, no."}', /Quill/],
    'other capitals': ['{"a":"ZOË QUILLFEATHER"}', /QUILL/],
    'an address in an address': ['next=%2Forders%2FQx%257C9%252Bz%252Fk%253D%253D', /Qx/],
    'small percent escapes': ['/orders/Qx%7c9%2bz%2fk%3d%3d/1', /Qx/],
    base64: [`${base64('a:t0ken-of-zq987')} ${base64('t0ken-of-zq987!')}`, /MGtlbi1v|dDBrZW4t/],
    'UTF-16': [Buffer.from('t0ken-of-zq987', 'utf16le'), /z.?q.?9/],
    'a quoted request': ['{"msg":"Bad: {\\"signature\\":\\"5ec2e7aa\\"}"}', /5ec2/],
    'a sentence with a mail or network address': ['{"msg":"zq@example.org from 203.0.113.9"}', /zq@|203/],
    "a person's details": [
      '{"StreetName":"Quince Lane","AddressLine1":"7 Quince Court","DateOfBirth":"1971-03-09","TaxId":"ZQ55","MobileNumber":"+45 8765"}',
      /Quince|1971|ZQ55|8765/,
    ],
    'a binary frame': [envelope('r1', '[{"Note":"48151623","AccountId":"77/1"}]'), /4815|77\/1/],
    'a binary frame that is cut short': [envelope('r1', '[{"Note":"48151623"}]').subarray(0, -2), /4815/],
  };
  for (const [place, [data, leak]] of Object.entries(PLACES)) {
    it(`masks what is private in ${place}`, async () => {
      recorder.record('received', 'host', data);
      assert.doesNotMatch((await masked()).at(-1).text, leak);
    });
  }

  it('keeps JSON whole, equal values equal, and prices and times as they are', async () => {
    const frame = '{"uid":48151623,"Topic":"Orders!48151623[Demo]","Price":1.48151623,"at":1797768000000000105}';
    recorder.record('received', 'host', frame);
    recorder.record('received', 'GET host/balance', '{"a":"987.5","b":-987.5,"c":12,"d":0}');
    const [owner, order, balance] = await masked();
    assert.equal(order.text, frame.replace(/(?<!\.)48151623/g, JSON.parse(owner.text).uid));
    assert.notEqual(order.text, frame);
    assert.deepEqual(JSON.parse(balance.text), { a: '1', b: -1, c: 2, d: 0 });
  });

  it('keeps bytes that cannot be masked only if they are prices', async () => {
    recorder.record('received', 'POST host/infoprices/subscriptions', '{"ReferenceId":"r1"}');
    const payloads = [envelope('r1', 'price', 1), envelope('r1', 'Qx|9+z/k==', 1), envelope('r2', 'unknown', 1)];
    recorder.record('received', 'host', Buffer.concat(payloads));
    const kept = (await masked()).slice(-3).map(({ bytes, cutFrom }) => bytes ?? cutFrom);
    assert.deepEqual(kept, [base64('price'), 10, 7]);
  });

  it('keeps how a socket began through months of other traffic, and little else', () => {
    recorder.record('dialling', 'host');
    recorder.record('received', 'host', 'the login');
    for (let count = 0; count < 1000; count++) {
      recorder.record('received', 'host', 'a quote');
      recorder.record('received', `DELETE host/orders/${1000 + count}`, 'HTTP 200');
    }
    const { earlier } = recorder.start().stop();
    for (const kept of [OWNER, 'the login']) assert.ok(earlier.some(({ data }) => data.toString() === kept));
    assert.ok(earlier.length < 300, `${earlier.length} are kept`);
  });

  it('is bounded, and keeps an order through a flood', () => {
    for (let count = 0; count < 1000; count++) recorder.record('received', 'host', '{"stream":"s"}');
    assert.equal(recording.stop().passages.length, RECORDED_OF_A_KIND);
    recording = recorder.start();
    for (let count = 0; count < 1000; count++) recorder.record('received', 'host', `{"Order":"${'x'.repeat(9000)}"}`);
    recorder.record('sent', 'host', '{"method":"order.place"}');
    const { passages, omitted } = recording.stop();
    assert.ok(passages.reduce((sum, { length }) => sum + length, 0) < MAX_RECORDED_BYTES);
    assert.deepEqual([passages.at(-1).event, passages.length + omitted], ['sent', 1001]);
  });
});
