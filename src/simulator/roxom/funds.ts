import { big, decimal, type Big, type Decimal } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import type { Funds, ExchangePosition } from '../exchange/types';
import type { Sockets } from './sockets';
import { ACCOUNT_ID, contracts, money, NS_PER_MS, uuid, type Stage, type Unit } from './wire';

const POSITION_SERIES = 3;

interface Position {
  id: string;
  symbol: string;
  side: 'long' | 'short';
  entered: Big;
  exited: Big;
  averagePrice: Decimal;
  createdAt: bigint;
  updatedAt: bigint;
}

const sizeOf = ({ entered, exited }: Position): Big => entered.minus(exited);

/** The account's balances and positions, over REST and as events. */
export class AccountFunds {
  private readonly positions = new Map<string, Position>();
  private positionCount = 0;
  private btc: Decimal;
  private lastStamp: bigint;

  constructor(
    private readonly stage: Stage,
    private readonly sockets: Sockets,
  ) {
    const { exchange, stamps } = stage;
    this.btc = this.withMargin(exchange.wallet.funds('BTC').total);
    this.lastStamp = stamps.next();
    for (const holding of exchange.wallet.positions()) this.follow(holding);
    exchange.on('balance', (funds) => this.balanceChanged(funds));
    exchange.on('position', (holding) => {
      const items = this.follow(holding).map((position) => this.streamPosition(position));
      if (items.length > 0) sockets.accountEvent('position', items);
    });
  }

  get btcTotal(): Decimal {
    return this.btc;
  }

  restBalances(unit: Unit): JsonObject {
    const balances = this.stage.exchange.wallet.balances().map(({ asset, total, locked }) => {
      const shown = (amount: Decimal | Big): string => money(amount, asset === 'BTC' ? unit : 'btc');
      // The wallet credits a short sale, which frees nothing at Roxom.
      const whole = asset === 'BTC' ? this.withMargin(total) : total;
      const available = shown(big(big(total).lt(whole) ? total : whole).minus(locked));
      const current = shown(whole);
      return { asset, assetClass: 'crypto', current, available, lockedInOrders: shown(locked) };
    });
    const btc = balances.find(({ asset }) => asset === 'BTC');
    if (this.stage.switches.shapes === 'older') {
      return { available: btc?.available ?? '0', balance: btc?.current ?? '0', currency: 'BTC' };
    }
    return { balances, lastUpdated: this.restTime(this.lastStamp) };
  }

  restPositions(symbol: string, unit: Unit): JsonObject[] {
    const position = this.positions.get(symbol);
    if (!position) return [];
    return [
      {
        ...this.sharedFields(position, unit),
        instrumentId: uuid(0, POSITION_SERIES + 1, [...this.stage.exchange.listings.keys()].indexOf(symbol)),
        margin: money(sizeOf(position).times(position.averagePrice).round(8), unit),
        maintenanceMarginRatio: '0.01',
        adlRank: 1,
        unit,
        createdAt: this.restTime(position.createdAt),
        updatedAt: this.restTime(position.updatedAt),
      },
    ];
  }

  /** The wallet pays for a position in full. At Roxom that is margin, so only fees and realised profit move the total. */
  private withMargin(cash: Decimal): Decimal {
    const positions = this.stage.exchange.wallet.positions();
    const total = positions.reduce((sum, held) => sum.plus(big(held.quantity).times(held.averagePrice)), big(cash));
    return decimal(total.round(8));
  }

  private restTime(stamp: bigint): bigint {
    return this.stage.switches.restTimes === 'ns' ? stamp : stamp / NS_PER_MS;
  }

  private stamp(): bigint {
    if (!this.stage.inject.equalTimestamps) this.lastStamp = this.stage.stamps.next();
    return this.lastStamp;
  }

  private balanceChanged({ asset, total: cash }: Funds): void {
    const total = this.withMargin(cash);
    if (asset !== 'BTC' || big(total).eq(this.btc)) return;
    const change = {
      balanceBefore: money(this.btc),
      balanceAfter: money(total),
      amount: money(big(total).minus(this.btc)),
    };
    this.btc = total;
    this.sockets.accountEvent('balance', [
      { accountId: ACCOUNT_ID, ...change, unit: 'btc', updateType: 'ordersettle', timestamp: this.stamp() },
    ]);
  }

  /** Returns the positions that changed. A reversal closes one and opens another. */
  private follow({ symbol, quantity, averagePrice }: ExchangePosition): Position[] {
    const size = big(quantity).abs();
    const side = big(quantity).lt(0) ? 'short' : 'long';
    const updatedAt = this.stamp();
    const changed: Position[] = [];
    let position = this.positions.get(symbol);
    if (position && (size.eq(0) || position.side !== side)) {
      changed.push({ ...position, exited: position.entered, updatedAt });
      this.positions.delete(symbol);
      position = undefined;
    }
    if (size.eq(0)) return changed;
    if (!position) {
      const id = uuid(this.stage.clock.now(), POSITION_SERIES, ++this.positionCount);
      position = { id, symbol, side, entered: big(0), exited: big(0), averagePrice, createdAt: updatedAt, updatedAt };
    }
    const growth = size.minus(sizeOf(position));
    const moved = growth.gt(0) ? { entered: position.entered.plus(growth) } : { exited: position.exited.minus(growth) };
    const next = { ...position, ...moved, averagePrice, updatedAt };
    this.positions.set(symbol, next);
    return [...changed, next];
  }

  private sharedFields(position: Position, unit: Unit): JsonObject {
    const { id, side, entered, exited, averagePrice, createdAt, updatedAt } = position;
    return {
      id,
      accountId: ACCOUNT_ID,
      side,
      size: contracts(sizeOf(position)),
      entryAmount: contracts(entered),
      exitAmount: contracts(exited),
      avgEntry: money(averagePrice, unit),
      initialMargin: money(sizeOf(position).times(averagePrice).round(8), unit),
      leverage: '1.0',
      liquidationPrice: money('0', unit),
      status: 'normal',
      openDate: createdAt / NS_PER_MS,
      closeDate: sizeOf(position).eq(0) ? updatedAt / NS_PER_MS : null,
    };
  }

  private streamPosition(position: Position): JsonObject {
    const { symbol, side, averagePrice, createdAt, updatedAt } = position;
    const mark = this.stage.exchange.market(symbol).last;
    const gain = big(mark).minus(averagePrice).times(sizeOf(position)).round(8);
    return {
      ...this.sharedFields(position, 'btc'),
      symbol,
      tradeMode: 'isolated',
      unrealizedPnl: money(side === 'long' ? gain : gain.neg()),
      markPrice: money(mark),
      updatedAt,
      createdAt,
    };
  }
}
