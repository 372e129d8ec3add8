const assert = require('node:assert/strict');
const { forEachVenue } = require('../conformance/harness');

forEachVenue('what people type', (bench) => {
  const start = (order, settings) => bench.connected({ order: { type: 'order', action: 'check', ...order } }, settings);
  const termsOf = async (msg) => {
    const { symbol, side, type, quantity, price, timeInForce } = (await bench.flow.send('order', msg)).payload;
    return { symbol, side, type, quantity, price, timeInForce };
  };

  it('reads an order alike in every form', async () => {
    await start();
    const clean = bench.restingOrder({ timeInForce: 'gtc' });
    const expected = { ...clean, quantity: Number(clean.quantity), price: Number(clean.price) };
    const text = JSON.stringify(clean);
    const each = (change) => Object.fromEntries(Object.entries(clean).map(([field, value]) => [field, change(value)]));
    const payloads = [
      expected,
      each((value) => `\uFEFF ${value}\u00A0\r\n`),
      each((value) => value.toUpperCase()),
      each((value) => value.toLowerCase()),
      each((value) => value.replace(/^(\d+)\.(\d+)$/, '$1,$20000')),
      text,
      `\uFEFF${text}\r\n`,
      Buffer.from(text),
      Buffer.from(`\uFEFF${text}`, 'utf16le'),
    ];
    for (const payload of payloads) assert.deepEqual(await termsOf({ payload }), expected);
  });

  it('denies an amount that could be misread, and names it', async () => {
    await start({ action: 'place' });
    for (const quantity of ['1,000', '1.000.5', '1 00', '1m', '0x10', '-1', '0', true, [1], NaN, Infinity]) {
      const { code, message } = await bench.flow.fail('order', { payload: bench.marketOrder({ quantity }) });
      assert.equal(code, 'denied');
      assert.match(message, /quantity/);
    }
    assert.equal(bench.simulator.faults.orderCallCount, 0);
  });

  it('takes a limit that cannot be read for an error, not for no limit', async () => {
    for (const limit of ['maxOrderValue', 'maxDailyValue', 'maxOrdersPerMinute']) {
      await bench.flow?.stop();
      await bench.start({ order: { type: 'order' } }, { [limit]: '1,000' });
      const { code, message } = await bench.flow.fail('order', { payload: bench.marketOrder() });
      assert.deepEqual([code, message.includes(limit)], ['denied', true]);
    }
    assert.equal(bench.simulator.faults.orderCallCount, 0);
  });

  it('takes an order from the form alone, and denies a field that holds nothing', async () => {
    const { symbol, quantity, price } = bench.restingOrder();
    await start({
      source: 'form',
      symbol,
      side: ' Buy',
      orderType: 'limit',
      quantity,
      price: 'wanted',
      priceType: 'msg',
    });
    const terms = await termsOf({ wanted: price, payload: { side: 'sell', quantity: 1 } });
    assert.deepEqual([terms.side, terms.quantity, terms.price], ['buy', Number(quantity), Number(price)]);
    const { code, message } = await bench.flow.fail('order', { payload: { price } });
    assert.deepEqual([code, message], ['denied', 'price comes from wanted, which holds nothing.']);
  });
});
