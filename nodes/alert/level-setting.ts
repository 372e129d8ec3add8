import type { Node, NodeAPI } from 'node-red';
import { foldSymbol } from '../../src/market/symbols';
import { couldBeGrouped, refuseIfGrouped } from '../../src/model/numbers';
import { isBlank, readNumber } from '../../src/model/typed';
import { readLevels, type TypedLevel } from '../../src/signals/alerts/levels';
import { isFieldName, LEVEL, levelMoves } from '../../src/signals/alerts/rule';
import { MAX_ALERT_SYMBOLS, type LevelKind } from '../../src/signals/alerts/watcher';
import { isLiteral, type FlowMessage, type Properties } from '../runtime/node';
import { sourceOf, type Source } from './source';
import { names } from './spelling';

/** Finds the level for a message: its symbol's row in `levels`, or else `level`. */
export class LevelSetting {
  /** Tells this `level` from every other, in saved state. */
  readonly identity: string;
  private readonly rows: ReadonlyMap<string, TypedLevel>;
  private readonly fixed: TypedLevel | undefined;
  private readonly source: Source | undefined;
  private readonly sourceKind: LevelKind;
  /** The typed levels that could be read in a second way. */
  private readonly doubtful = new Set<TypedLevel>();
  private readonly matched = new Set<TypedLevel>();
  private readonly spellings = new Map<string, TypedLevel | undefined>();

  constructor(RED: NodeAPI, node: Node, properties: Properties) {
    const { level, levelType } = properties;
    this.rows = readLevels(properties.levels);
    this.sourceKind = levelMoves(properties) ? 'moving' : 'setting';
    const onlyRows = this.rows.size > 0 && isBlank(level);
    const isNumber = (isLiteral(levelType) && !isFieldName(level)) || typeof level !== 'string';
    if (!onlyRows && isNumber) this.fixed = { level: readNumber(level, 'level', LEVEL), typed: level };
    if (!onlyRows && !isNumber) this.source = sourceOf(RED, node, 'level', level.trim(), levelType);
    this.identity = String(this.source?.identity ?? this.fixed?.level ?? '');
    for (const row of [this.fixed, ...this.rows.values()]) if (row && couldBeGrouped(row.typed)) this.doubtful.add(row);
  }

  /** Undefined where the symbol has no level that was typed into the form. */
  typedFor(symbol: string, msg: FlowMessage): TypedLevel | undefined {
    if (this.rows.size === 0) return this.fixed;
    const { venue } = msg;
    const key = foldSymbol(symbol);
    const prefixed = typeof venue === 'string' ? this.rows.get(`${venue.toUpperCase()}:${key}`) : undefined;
    const row = prefixed ?? this.rows.get(key) ?? this.spelt(symbol, msg);
    if (row) this.matched.add(row);
    return row ?? this.fixed;
  }

  /** A row that no message has matched, as when its symbol is misspelt. */
  get unmatchedSymbol(): string | undefined {
    return [...this.rows].find(([, row]) => !this.matched.has(row))?.[0];
  }

  kindOf(typed: TypedLevel | undefined): LevelKind {
    return typed ? 'fixed' : this.sourceKind;
  }

  /** The payload's field that the level comes from, if it does. */
  fieldOf(typed: TypedLevel | undefined): string {
    return this.kindOf(typed) === 'moving' ? (this.source?.field ?? '') : '';
  }

  /** What `settle` takes, or a promise of it. */
  fetch(msg: FlowMessage, payload: unknown): unknown {
    return this.source ? this.source.read(msg, payload) : null;
  }

  /** Null where there is no level yet. `market` is the watched value, which tells 70 from 70,000. */
  settle(typed: TypedLevel | undefined, fetched: unknown, payload: unknown, market: number): number | null {
    if (typed) {
      if (this.doubtful.has(typed)) refuseIfGrouped(typed.typed, 'level', market);
      return typed.level;
    }
    if (typeof fetched === 'number') return Number.isFinite(fetched) ? fetched : null;
    if (fetched === null || !this.source) return null;
    if (isBlank(fetched)) throw this.source.missing(payload);
    const name = `The level in ${this.source.field}`;
    const level = readNumber(fetched, name, LEVEL);
    refuseIfGrouped(fetched, name, market);
    return level;
  }

  /** The row that names it in another spelling. The longest says the most: `NASDAQ:AAPL` comes before `AAPL`. */
  private spelt(symbol: string, { venue, environment }: FlowMessage): TypedLevel | undefined {
    const key = `${String(venue)} ${String(environment)} ${symbol}`;
    if (this.spellings.has(key)) return this.spellings.get(key);
    const [found] = [...this.rows]
      .filter(([, row]) => names(row.symbol ?? '', symbol, venue, environment))
      .sort(([a], [b]) => b.length - a.length);
    if (this.spellings.size >= MAX_ALERT_SYMBOLS) this.spellings.clear();
    this.spellings.set(key, found?.[1]);
    return found?.[1];
  }
}
