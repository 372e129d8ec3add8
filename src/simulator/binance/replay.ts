/** Plays recorded market traffic behind the Binance front. `docs/simulator.md` gives the file's format. */
import { readFileSync } from 'node:fs';
import { sleep, systemClock, type Clock } from '../../model/clock';
import type { Addresses } from '../../model/declaration';
import { messageOf, TickwireError } from '../../model/errors';
import { decodeText } from '../../model/typed';
import {
  asArray,
  asNumber,
  asObject,
  asObjects,
  asString,
  isObject,
  optional,
  parseJson,
  type JsonObject,
} from '../../model/wire';
import { Faults } from '../faults';
import { LoopbackServer } from '../server';
import { violationLog } from '../violations';
import { mount } from '.';
import { ApiService } from './api';
import { Catalog } from './catalog';
import { KeyRing } from './keys';
import { Limits } from './limits';
import { bookMethods, type BookSource } from './public-methods';
import { sessionMethods } from './session-methods';
import { StreamService } from './streams';

const RAW_STREAMS: Readonly<Record<string, string>> = { '24hrTicker': 'ticker', depthUpdate: 'depth@100ms' };

interface Frame {
  time: number | null;
  symbol: string;
  /** The stream's name after the symbol. */
  kind: string;
  data: JsonObject;
}

/** A recorded book, kept current so that a snapshot can be given at any moment. */
class RecordedBook {
  private id: number;
  private readonly sides: Record<'b' | 'a', Map<string, string>>;

  constructor({ lastUpdateId, bids, asks }: JsonObject) {
    this.id = asNumber(lastUpdateId, 'lastUpdateId');
    this.sides = {
      b: new Map(asArray(bids, 'bids') as [string, string][]),
      a: new Map(asArray(asks, 'asks') as [string, string][]),
    };
  }

  apply(diff: JsonObject): void {
    if (Number(diff.u) <= this.id) return;
    this.id = Number(diff.u);
    for (const side of ['b', 'a'] as const)
      for (const [price, size] of asArray(diff[side], side) as [string, string][]) this.sides[side].set(price, size);
  }

  snapshot(limit: number): { lastUpdateId: number; bids: string[][]; asks: string[][] } {
    const top = (side: 'b' | 'a', sign: number): string[][] =>
      [...this.sides[side]]
        .filter(([, size]) => Number(size) > 0)
        .sort((x, y) => sign * (Number(x[0]) - Number(y[0])))
        .slice(0, limit);
    return { lastUpdateId: this.id, bids: top('b', -1), asks: top('a', 1) };
  }
}

/** Null for a frame that is no market data. Aggregate trades are played as trades. */
function readFrame(frame: JsonObject, time: number | null): Frame | null {
  const data = isObject(frame.data) ? frame.data : frame;
  if (typeof data.s !== 'string' || data.e === 'executionReport') return null;
  const { e = 'bookTicker', k } = data;
  const kind = isObject(k) ? `kline_${asString(k.i, 'i')}` : (RAW_STREAMS[asString(e, 'e')] ?? asString(e, 'e'));
  return kind === 'aggTrade'
    ? { time, symbol: data.s, kind: 'trade', data: { ...data, t: data.a } }
    : { time, symbol: data.s, kind, data };
}

class Recording implements BookSource {
  readonly frames: Frame[] = [];
  readonly books = new Map<string, RecordedBook>();
  readonly tops = new Map<string, JsonObject>();
  private readonly described = new Map<unknown, JsonObject>();

  constructor(path: string) {
    let number = 0;
    try {
      for (const line of decodeText(readFileSync(path)).split(/\r\n?|\n/)) {
        number++;
        if (line.trim() !== '') this.take(asObject(parseJson(line.trim()), 'the line'));
      }
    } catch (error) {
      throw new TickwireError(
        'config',
        number === 0 ? messageOf(error) : `Line ${number} of ${path} is not a line of a recording.`,
      );
    }
    if (this.frames.length === 0) throw new TickwireError('config', `${path} holds no market frames.`);
  }

  describeSymbol(symbol: string): JsonObject {
    return this.described.get(symbol) ?? { symbol, status: 'TRADING', baseAsset: symbol, quoteAsset: '', filters: [] };
  }

  depth(symbol: string, limit: number): JsonObject {
    return this.books.get(symbol)?.snapshot(limit) ?? { lastUpdateId: 0, bids: [], asks: [] };
  }

  bookTicker(symbol: string): JsonObject {
    const { bids = [], asks = [] } = this.books.get(symbol)?.snapshot(1) ?? {};
    const { b = bids[0]?.[0], B = bids[0]?.[1], a = asks[0]?.[0], A = asks[0]?.[1] } = this.tops.get(symbol) ?? {};
    return { symbol, bidPrice: b ?? '0', bidQty: B ?? '0', askPrice: a ?? '0', askQty: A ?? '0' };
  }

  private take({ kind, t, symbol, data }: JsonObject): void {
    const body = asObject(data, 'data');
    if (kind === 'snapshot')
      this.books.set(asString(symbol, 'symbol'), this.books.get(symbol as string) ?? new RecordedBook(body));
    else if (kind === 'exchangeInfo')
      for (const entry of asObjects(body.symbols, 'symbols')) this.described.set(entry.symbol, entry);
    else {
      const frame = readFrame(body, optional(asNumber, t, 't'));
      if (frame) this.frames.push(frame);
    }
  }
}

export interface Replay {
  addresses: Addresses;
  /** The symbols that the recording has, by the stream's name after the symbol. */
  streams: ReadonlyMap<string, string[]>;
  /** Sends every frame once, at the recorded pace. */
  play(): Promise<void>;
  close(): Promise<void>;
}

/** Throws `config` for a file that is not a recording. */
export async function startReplay(path: string, clock: Clock = systemClock): Promise<Replay> {
  const recording = new Recording(path);
  const streams = new Map<string, string[]>();
  for (const { kind, symbol } of recording.frames) streams.set(kind, [...new Set(streams.get(kind)).add(symbol)]);

  const host = { clock, faults: new Faults(clock), violate: violationLog().violate };
  const limits = new Limits(clock, host.violate);
  const catalog = new Catalog(new Map(recording.frames.map(({ symbol }) => [symbol, 'TRADING'])));
  const methods = { ...sessionMethods(clock), ...bookMethods(recording, catalog, limits, clock) };
  const listeners = new Map<string, (payload: unknown) => void>();
  const feed = (stream: string, emit: (payload: unknown) => void): (() => void) => {
    listeners.set(stream, emit);
    return () => void listeners.delete(stream);
  };
  const server = new LoopbackServer(host.faults);
  const lifetime = new AbortController();
  await server.listen(0);

  async function play(): Promise<void> {
    const start = clock.elapsed();
    const first = recording.frames[0]?.time ?? 0;
    for (const { time, symbol, kind, data } of recording.frames) {
      const wait = time === null ? 100 : start + time - first - clock.elapsed();
      if (wait > 0) await sleep(clock, wait, lifetime.signal);
      if (kind === 'depth@100ms') recording.books.get(symbol)?.apply(data);
      if (kind === 'bookTicker') recording.tops.set(symbol, data);
      listeners.get(`${symbol.toLowerCase()}@${kind}`)?.(data);
    }
  }

  return {
    addresses: mount(
      server,
      new ApiService({ ...host, methods, limits, keys: new KeyRing() }),
      new StreamService(feed, host),
    ),
    streams,
    play,
    close() {
      lifetime.abort();
      return server.close();
    },
  };
}
