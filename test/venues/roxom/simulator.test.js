const assert = require('node:assert/strict');
const { sign } = require('node:crypto');
const { on, once } = require('node:events');
const WebSocket = require('ws');
const { startSimulator } = require('../../../dist/src/simulator');
const { GOLD } = require('./rig');

const ORDER = { instType: 'perpetual', orderType: 'limit', px: '0.04', qty: '1', side: 'buy', symbol: GOLD };

describe('Roxom: the simulator is strict', () => {
  let simulator;
  beforeEach(async () => (simulator = await startSimulator('roxom', { stepMs: 0, seed: 1 })));
  afterEach(() => simulator.close());

  function headers(text) {
    const { apiKey, privateKey } = simulator.front.credentials;
    const signature = sign('sha256', Buffer.from(text), privateKey).toString('base64');
    return { 'X-API-Key': apiKey, 'X-API-Signature': signature, 'Content-Type': 'application/json' };
  }

  async function call(method, target, body, text) {
    const pairs = body
      ? `:${Object.entries(body)
          .sort()
          .map((pair) => pair.join('='))
          .join('&')}`
      : '';
    const request = { method, headers: headers(text ?? `${method}:${target}${pairs}`), body: JSON.stringify(body) };
    const reply = await fetch(simulator.server.httpUrl + target, request);
    return { status: reply.status, ...(await reply.json()) };
  }

  it('refuses wrong signatures, paths and fields, and records each', async () => {
    const wrong = [
      [401, 'POST', '/v1/orders', ORDER, `POST:/v1/orders:${JSON.stringify(ORDER)}`],
      [401, 'POST', '/v1/orders/cancel-all', undefined, 'POST:/v1/orders/cancel-all:'],
      [401, 'GET', '/v1/accounts/balance?unit=btc', undefined, 'GET:/v1/accounts/balance'],
      [401, 'GET', '/v1/accounts/balance', undefined, 'GET:/accounts/balance'],
      [404, 'GET', '/api/v1/accounts/balance'],
      [400, 'GET', '/v1/positions?instType=perpetual'],
      [400, 'GET', '/v1/accounts/balance?unit=BTC'],
      ...[{ qty: 1 }, { side: 'BUY' }, { orderType: 'market' }, { timeInForce: 'fok' }, { reduceOnly: true }].map(
        (change) => [400, 'POST', '/v1/orders', { ...ORDER, ...change }],
      ),
    ];
    for (const [status, ...request] of wrong)
      assert.equal((await call(...request)).status, status, JSON.stringify(request));
    assert.deepEqual([simulator.front.violations.length, simulator.exchange.orders.size], [wrong.length, 0]);
  });

  it('gives balances in sats and orders in BTC unless told', async () => {
    assert.equal((await call('GET', '/v1/accounts/balance')).data.balances[0].current, '10000000000');
    await call('POST', '/v1/orders', { ...ORDER, px: '4000000', unit: 'sats' });
    assert.equal((await call('GET', '/v1/orders?instType=perpetual')).data.orders[0].px, '0.04000000');
  });

  it('cancels a post-only order that would trade, and the older side of a self-match', async () => {
    await call('POST', '/v1/orders', { ...ORDER, px: '0.05', postOnly: true });
    await call('POST', '/v1/orders', { ...ORDER, px: '0.041201' });
    await call('POST', '/v1/orders', { ...ORDER, px: '0.041201', side: 'sell' });
    const { orders } = (await call('GET', '/v1/orders?instType=perpetual&includeClosed=true')).data;
    assert.deepEqual(orders.map(({ side, status }) => `${side} ${status}`).sort(), [
      'buy cancelled',
      'buy cancelled',
      'sell submitted',
    ]);
  });

  it('answers bad requests with their codes, and sends order events unasked', async () => {
    const socket = new WebSocket(simulator.front.addresses.streamUrl, { headers: headers('GET:/ws') });
    const frames = on(socket, 'message');
    const next = async () => String((await frames.next()).value[0]);
    await once(socket, 'open');
    const subscribe = (argument) => JSON.stringify({ op: 'subscribe', args: [argument] });
    const requests = [
      subscribe({ channel: 'order' }),
      subscribe({ channel: 'trade', symbol: 'gold-btc' }),
      '{"op":"ping"}',
      Buffer.from('{}'),
    ];
    const codes = [];
    for (const request of requests) {
      socket.send(request);
      codes.push(JSON.parse(await next()).code);
    }
    assert.deepEqual(codes, ['60014', '60015', '60017', '60018']);
    await call('POST', '/v1/orders', ORDER);
    assert.match(await next(), /"pendingsubmit".*"timestamp":\d{18}[1-9]\b/);
  });

  it('refuses a switch that it does not have', async () => {
    await assert.rejects(startSimulator('roxom', { switches: { envelope: 'round' } }), { code: 'config' });
  });
});
