import { readInterval } from '../../src/market/options';
import { TRADING_MODES, type VenueDeclaration } from '../../src/model/declaration';
import { readChoice } from '../../src/model/typed';
import { VENUES } from '../../src/venues';
import type { Field, Scene, Values } from './field';
import type { EditorNode } from './red';
import { CONNECTION_TYPE, isVariable, optionalText, shown } from './text';

export const DECLARATIONS = VENUES.map(({ declaration }) => declaration);

function choiceOrNothing<T extends string>(value: unknown, choices: readonly T[], fallback?: T): T | undefined {
  try {
    return readChoice(value, 'A property', choices, fallback);
  } catch {
    return undefined;
  }
}

export function findVenue(value: unknown): VenueDeclaration | undefined {
  const ids = DECLARATIONS.map(({ id }) => id);
  return DECLARATIONS.find(({ id }) => id === choiceOrNothing(value, ids));
}

export function findConnection(id: unknown): EditorNode | undefined {
  const node = RED.nodes.node(shown(id));
  return node?.type === CONNECTION_TYPE ? node : undefined;
}

export function connectionVenue(id: unknown): VenueDeclaration | undefined {
  return findVenue(findConnection(id)?.venue);
}

/** What the venue has. While the venue is not known, what any venue has. */
export function offered<T extends string>({ venue }: Scene, list: (venue: VenueDeclaration) => readonly T[]): T[] {
  return [...new Set((venue ? [venue] : DECLARATIONS).flatMap(list))];
}

/** A string of the venue's own locale.json, or `""`. */
export function venueText({ venue }: Scene, key: string): string {
  return venue ? optionalText(`venues.${venue.id}.${key}`) : '';
}

export function symbolField(name: string, symbols: 'one' | 'list', more: Partial<Field> = {}): Field {
  return {
    name,
    control: 'text',
    symbols,
    placeholder: ({ venue }) => (venue ? optionalText('common.example', { example: venue.exampleSymbol }) : ''),
    ...more,
  };
}

/** For a node's label: `BTCUSDT, ETHUSDT`, or `BTCUSDT +4`. */
export function symbolsLabel(symbols: unknown): string {
  const [first, ...others] = shown(symbols).match(/[^\s,;]+/g) ?? [];
  return others.length > 1 ? `${first} +${others.length}` : shown(symbols);
}

export function intervalField(used: (scene: Scene) => boolean): Field {
  return {
    name: 'interval',
    control: 'select',
    fallback: '1m',
    used,
    choices: (scene) => offered(scene, ({ intervals }) => intervals),
    // Letter case tells a minute from a month.
    spell: (value, { venue }) => (venue ? readInterval(value, venue) : shown(value)),
  };
}

/** What an order puts at risk. `maybeReal` is for addresses of the user's own and for values that a deploy fills in. */
export type Stakes = 'off' | 'backtest' | 'paper' | 'play' | 'maybeReal' | 'real';

export function stakesOf(connection: Values): Stakes {
  const variable = isVariable(connection.trading);
  const trading = variable ? 'venue' : (choiceOrNothing(connection.trading, TRADING_MODES) ?? 'off');
  if (trading !== 'venue') return trading;
  const venue = findVenue(connection.venue);
  const known = [...Object.keys(venue?.environments ?? { production: {} }), 'simulator'];
  const environment = choiceOrNothing(connection.environment, known, 'production');
  if (environment === undefined) return 'maybeReal';
  if (environment === 'simulator' || venue?.playMoney.includes(environment)) return 'play';
  return variable ? 'maybeReal' : 'real';
}
