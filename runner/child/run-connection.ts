import {
  Connection,
  type Channel,
  type ConnectionConfig,
  type MarketListener,
  type MarketOptions,
  type MarketSubscription,
} from '../../src';
import type { Backtest } from '../../src/backtest/backtest';

/** A fresh paper account on a run's market and clock, with the limits of the connection that is tested. */
export class RunConnection extends Connection {
  constructor(
    tested: ConnectionConfig,
    private readonly backtest: Backtest,
  ) {
    super({ ...tested, trading: 'paper', volatile: true, clock: backtest.clock, trace: false }, backtest.playback);
  }

  override subscribe<C extends Channel = Channel>(
    options: MarketOptions,
    listener: MarketListener<C>,
  ): MarketSubscription {
    return this.backtest.flowMarket.subscribe(options, listener);
  }
}
