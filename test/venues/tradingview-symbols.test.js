const assert = require('node:assert/strict');
const { useExitRig } = require('../exits/rig');
const { useCoreRig } = require('../support/core-rig');
const { madeUpListings } = require('../support/listings');

const APPLE = 'AAPL:xnas@Stock';

async function assertSpellings(rig, spellings) {
  for (const [symbol, spelt] of Object.entries(spellings))
    assert.equal((await rig.ask('instrument', { symbol })).symbol, spelt, symbol);
}

describe('symbols as TradingView sends them', () => {
  describe('on Saxo', () => {
    const rig = useExitRig('saxo', APPLE);
    const MORE = ['BRKb:xnys', 'NOVOb:xcse', 'SAP:xetr', 'SAP:xnys', 'SPY:arcx@Etf', '00700:xhkg', 'ASX:xasx'];
    beforeEach(() => rig.simulate({ extraListings: madeUpListings(MORE.length, (at) => ({ symbol: MORE[at] })) }));

    it('maps the exchange, and takes a bare ticker that has one listing', async () => {
      await rig.open();
      await assertSpellings(rig, {
        AAPL: APPLE,
        'NASDAQ:AAPL': APPLE,
        ' nasdaq: aapl ': APPLE,
        'BATS:AAPL': APPLE,
        'NASDAQ_DL:AAPL': APPLE,
        'XETR_DLY:SAP': 'SAP:xetr',
        'NASDAQ:AAPL@CfdOnStock': 'AAPL:xnas@CfdOnStock',
        msft: 'MSFT:xnas',
        'BRK.B': 'BRKb:xnys',
        'BRK-B': 'BRKb:xnys',
        'NYSE:BRK.B': 'BRKb:xnys',
        'OMXCOP:NOVO_B': 'NOVOb:xcse',
        'XETR:SAP': 'SAP:xetr',
        'AMEX:SPY': 'SPY:arcx',
        'HKEX:700': '00700:xhkg',
        'ASX:xasx': 'ASX:xasx',
        'FX:EURUSD': 'EURUSD',
        'FX_IDC:EURUSD': 'EURUSD',
        'OANDA:EUR_USD': 'EURUSD',
        'SAXO:EURUSD': 'EURUSD',
      });
      assert.equal((await rig.ask('search', { text: 'NASDAQ:MSFT' }))[0].symbol, 'MSFT:xnas');
    });

    it('names the choices, and never takes another exchange than the one named', async () => {
      await rig.open();
      const refusals = {
        SAP: /SAP:xetr, SAP:xnys/,
        'NYSE:MSFT': /not listed on that exchange.*MSFT:xnas/,
        'OANDA:MSFT': /not listed on that exchange/,
        'MOEX:MSFT': /names the venue MOEX/,
        'NASDAQ:NOPE': /Unknown symbol/,
      };
      for (const [symbol, words] of Object.entries(refusals))
        await rig.fails(rig.ask('quote', { symbol }), 'config', words);
    });

    it('takes all spellings for one instrument', async () => {
      rig.front.setTradeLevel('FullTradingAndChat');
      await rig.start({ allowedSymbols: 'NASDAQ:AAPL' });
      const seen = rig.watch({ symbols: `AAPL, ${APPLE}` });
      const entry = { symbol: 'AAPL', quantity: 10 };
      await rig.enter({ stopLoss: '5%' }, entry);
      await rig.act('place', rig.marketOrder({ ...entry, symbol: 'BATS:AAPL', clientOrderId: 'a', stopLoss: '5%' }));
      await rig.fails(rig.act('place', rig.marketOrder({ symbol: 'MSFT' })), 'denied', /allowedSymbols/);
      assert.deepEqual([rig.held(), (await rig.ask('brackets', { symbol: 'NASDAQ:AAPL' })).length], [10, 1]);
      await rig.act('closePosition', { symbol: 'NASDAQ:AAPL' });
      await rig.bracket({ status: 'closed', symbol: APPLE });
      assert.equal((await rig.ask('trades', { symbol: 'NASDAQ:AAPL' })).length, 1);
      await rig.assertStreams(seen);
      seen.subscription.remove('NASDAQ:AAPL');
      await rig.until(() => !seen.subscription.has(APPLE));
      rig.connection.command('disconnect');
      assert.equal((await rig.ask('trades', { symbol: 'NASDAQ:AAPL' })).length, 1);
    });
  });

  describe('on Binance', () => {
    const rig = useCoreRig('binance');
    it('drops the prefix', async () => {
      await rig.open();
      await assertSpellings(rig, { 'BINANCE:BTCUSDT': 'BTCUSDT' });
    });
  });

  describe('on Zenith', () => {
    const rig = useCoreRig('zenith');
    it('takes the prefix for the market, and assumes no tag', async () => {
      await rig.open();
      await assertSpellings(rig, { 'ASX:BHP': 'BHP.ASX', 'asx:bhp': 'BHP.ASX', 'ASX:BHP[Demo]': 'BHP.ASX[Demo]' });
      await rig.fails(rig.ask('quote', { symbol: 'ASX:CBA' }), 'config', /CBA\.ASX\[Demo]/);
    });
  });
});
