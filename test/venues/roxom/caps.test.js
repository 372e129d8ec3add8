const assert = require('node:assert/strict');
const { useExitRig } = require('../../exits/rig');

/** Its levels are 1% apart and hold 1 to 2 contracts, so a market order fills 3 to 6. */
const THIN = { symbol: 'THIN-BTC', name: 'THIN', base: null, currency: 'BTC', price: '0.04', tick: '0.0004' };
const RULES = { step: '0.01', lot: '1', maxMarketValue: '0.5', maxSlippage: '0.02' };

describe("Roxom: the caps on an order's value and slippage", () => {
  const rig = useExitRig('roxom');
  const close = () => rig.act('closePosition', { symbol: rig.symbol });
  beforeEach(() => {
    rig.symbol = 'GOLD-BTC';
    return rig.simulate({ extraListings: [{ ...THIN, ...RULES }] });
  });

  it('denies a limit order above 2.5 BTC, and a stop that would become a market order above 0.5', async () => {
    await rig.start();
    await rig.fails(rig.act('place', rig.restingOrder({ quantity: 70 })), 'denied', /maximum of 2.5/);
    const stop = rig.marketOrder({ type: 'stop', stopPrice: rig.priceAt(5), quantity: 20 });
    await rig.fails(rig.act('place', stop), 'denied', /maximum of 0.5/);
  });

  for (const [side, exit, sign] of [
    ['buy', 'sell', 1],
    ['sell', 'buy', -1],
  ]) {
    describe(side === 'buy' ? 'a long' : 'a short', () => {
      async function enter(quantity, stopLoss) {
        await rig.start({ increments: 'GOLD-BTC 0.000001 0.01; THIN-BTC 0.0004 0.01' });
        const price = rig.priceAt(-sign * 2);
        await rig.act('place', rig.restingOrder({ clientOrderId: 'a', side, price, quantity, stopLoss }));
        rig.exchange.fill(rig.exchange.openOrders()[0].id);
        await rig.bracket({ status: 'active' });
        await rig.clock.advance(6000);
      }
      const assertOut = async (quantity) => {
        await rig.bracket({ status: 'closed' });
        assert.deepEqual([rig.held(), rig.traded(exit), rig.exchange.openOrders()], [0, quantity, []]);
      };

      it('of 0.8 BTC is closed after the price has risen by a third', async () => {
        await enter(20, '60%');
        await rig.move(33);
        const { status, filled } = await close();
        assert.deepEqual([status, filled], ['filled', 20]);
        await assertOut(20);
      });

      it('of 0.8 BTC leaves at its watched stop after a gap', async () => {
        await enter(20, '5%');
        await rig.move(-sign * 30, 10_000);
        await assertOut(20);
      });

      for (const [how, leave] of [
        ['close', close],
        ['stop', () => rig.move(-sign * 8, 20_000)],
      ]) {
        it(`leaves by its ${how} through a book too thin for one market order`, async () => {
          rig.symbol = THIN.symbol;
          await enter(11, '5%');
          assert.deepEqual(rig.stops(), [11]);
          await leave();
          await assertOut(11);
        });

        it(`leaves by its ${how} where the cap is lower than the rulebook's`, async () => {
          rig.exchange.changeRules(rig.symbol, { maxMarketValue: '0.3' });
          await enter(20, '5%');
          await leave();
          await assertOut(20);
        });
      }

      it('leaves when the venue drops its resting stop as too large', async () => {
        await enter(10.5, '5%');
        assert.deepEqual(rig.stops(), [10.5]);
        if (side === 'buy') rig.exchange.changeRules(rig.symbol, { maxMarketValue: '0.3' });
        await rig.move(-sign * 20, 20_000);
        await assertOut(10.5);
      });

      it('leaves whole when it has outgrown the stop that rests', async () => {
        await rig.start();
        const entry = { clientOrderId: 'a', side, price: rig.priceAt(-sign * 2), quantity: 20, stopLoss: '5%' };
        await rig.act('place', rig.restingOrder(entry));
        const [{ id }] = rig.exchange.openOrders();
        for (const part of ['8', '12']) {
          rig.exchange.fill(id, part);
          await rig.clock.advance(10_000);
        }
        await rig.move(-sign * 10, 20_000);
        await assertOut(20);
      });
    });
  }

  it("watches a short's stop that a small gap would lift over the cap", async () => {
    await rig.start();
    await rig.enter({ stopLoss: 0.0445 }, { side: 'sell', quantity: 11 });
    await rig.clock.advance(6000);
    assert.deepEqual(rig.stops(), []);
  });

  it('closes in pieces with no quote to value them at', async () => {
    for (const quantity of [10, 10]) rig.buyElsewhere(quantity);
    await rig.start();
    rig.faults.refuseStreams = 'No';
    rig.faults.rewriteReply = (body, path) => (/orderbook/.test(path) ? '{}' : body);
    assert.deepEqual([(await close()).filled, rig.held()], [20, 0]);
  });
});
