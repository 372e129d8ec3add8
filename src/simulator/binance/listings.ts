import type { Listing } from '../exchange/types';

function pair(base: string, currency: string, price: string, tick: string, step: string, lot: string): Listing {
  return { symbol: base + currency, name: `${base}/${currency}`, base, currency, price, tick, step, lot };
}

export const LISTINGS: readonly Listing[] = [
  pair('BTC', 'USDT', '65000', '0.01', '0.00001', '0.1'),
  pair('ETH', 'USDT', '3200', '0.01', '0.0001', '2'),
  pair('ETH', 'BTC', '0.04923', '0.00001', '0.0001', '2'),
  pair('BNB', 'USDT', '600', '0.01', '0.001', '10'),
  pair('SOL', 'USDT', '150', '0.01', '0.001', '40'),
  pair('PEPE', 'USDT', '0.0000073', '0.00000001', '1', '500000000'),
  pair('EUR', 'USDT', '1.08', '0.0001', '0.1', '5000'),
  pair('这是测试币', '456', '12.5', '0.001', '0.01', '100'),
];

export const BALANCES = { USDT: '1000000', BTC: '10', ETH: '100', BNB: '500', SOL: '2000' };
