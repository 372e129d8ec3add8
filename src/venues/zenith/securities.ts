import type { Release } from '../../model/clock';
import type { TickwireError } from '../../model/errors';
import type { MarketStream, StreamRequest } from '../../model/venue';
import { asObject, WireError, type JsonObject } from '../../model/wire';
import type { Client } from './client';
import type { ZenithInstrument } from './instruments';
import { toQuote, toTicker } from './market-mappers';
import type { MarketStates } from './market-states';

const MAX_SECURITY_FIELDS = 500;
const CHANNEL_FIELDS = {
  quote: ['BestBid', 'BestAsk', 'BidQuantity', 'AskQuantity', 'AuctionPrice', 'TradingState'],
  ticker: ['Last', 'Open', 'High', 'Low', 'Close', 'Volume', 'TradingState'],
};

export interface SecurityListener {
  /** It is told of a change in these, and of each whole state. */
  fields: readonly string[];
  /** `trading` is false in an auction, a halt or a closed market. */
  changed(state: JsonObject, time: number, trading: boolean): void;
  stale?(reason?: string): void;
  ended?(error: TickwireError): void;
}

interface Security {
  market: string;
  state: JsonObject | undefined;
  time: number;
  listeners: Set<SecurityListener>;
  release: Release;
}

/** One `Security` topic for each symbol, shared by its quotes, its ticker and its book. */
export class Securities {
  private readonly open = new Map<string, Security>();

  constructor(
    private readonly client: Client,
    private readonly states: MarketStates,
  ) {}

  stream(request: StreamRequest<'quote'> | StreamRequest<'ticker'>): MarketStream {
    const { instrument, sink } = request;
    const close = this.follow(instrument as ZenithInstrument, {
      fields: CHANNEL_FIELDS[request.channel],
      changed(state, time, trading) {
        if (request.channel === 'quote') request.sink.publish(toQuote(instrument.symbol, state, time, trading), state);
        else request.sink.publish(toTicker(instrument.symbol, state, time, trading), state);
      },
      stale: (reason) => sink.stale(reason),
      ended: (error) => sink.ended(error),
    });
    return { close };
  }

  follow(instrument: ZenithInstrument, listener: SecurityListener): Release {
    const security = this.open.get(instrument.symbol) ?? this.subscribe(instrument);
    security.listeners.add(listener);
    this.tell(listener, security);
    return () => {
      if (security.listeners.delete(listener) && security.listeners.size === 0) this.drop(instrument.symbol, security);
    };
  }

  private drop(symbol: string, security: Security): void {
    security.release();
    if (this.open.get(symbol) === security) this.open.delete(symbol);
  }

  private tell(listener: SecurityListener, { market, state, time }: Security): void {
    if (state) listener.changed(state, time, this.states.flawOf(market, state) === null);
  }

  private subscribe({ symbol, market }: ZenithInstrument): Security {
    const security: Security = { market, state: undefined, time: 0, listeners: new Set(), release: () => undefined };
    this.open.set(symbol, security);
    security.release = this.client.topics.subscribe('Market', `Security!${symbol}`, {
      data: (data) => this.apply(security, asObject(data, 'a security')),
      stale(_error, reason) {
        for (const listener of security.listeners) listener.stale?.(reason);
        security.state = undefined;
      },
      ended: (error) => {
        this.drop(symbol, security);
        for (const listener of [...security.listeners]) listener.ended?.(error);
      },
    });
    return security;
  }

  /** Only a full state has the code. In an update, absent means unchanged and null means cleared. */
  private apply(security: Security, fields: JsonObject): void {
    const whole = fields.Code !== undefined;
    if (!whole && !security.state) return;
    security.state = whole ? fields : { ...security.state, ...fields };
    security.time = this.client.context.clock.now();
    if (Object.keys(security.state).length > MAX_SECURITY_FIELDS) throw new WireError('a security has too many fields');
    for (const listener of security.listeners) {
      if (whole || listener.fields.some((name) => name in fields)) this.tell(listener, security);
    }
  }
}
