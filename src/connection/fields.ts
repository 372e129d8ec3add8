/** Readers of single connection properties. The form checks with them too, so this file imports nothing of Node. */
import type { AddressName, OptionDeclaration, Options } from '../model/declaration';
import { TickwireError } from '../model/errors';
import { readChoice, readFlag, readNumber, readText } from '../model/typed';

export function readAddress(value: unknown, name: AddressName): string {
  const text = readText(value, name);
  if (text === '') throw new TickwireError('config', `A custom connection needs ${name}.`);
  const url = URL.canParse(text) ? new URL(text) : null;
  // The text is not quoted: it may hold a password.
  if (!url || !/^(ws|http)s?:$/.test(url.protocol) || url.username || url.password || url.hash) {
    const rule = 'start with wss://, https://, ws:// or http://, and hold no user name, password or #';
    throw new TickwireError('config', `${name} must ${rule}.`);
  }
  return text.replace(/\/+$/, '');
}

export function readOption(value: unknown, option: OptionDeclaration): Options[string] {
  switch (option.type) {
    case 'text':
      return readText(value, option.name) || option.default;
    case 'number':
      return readNumber(value, option.name, { min: option.min, max: option.max, fallback: option.default });
    case 'checkbox':
      return readFlag(value, option.name, option.default);
    case 'select':
      return readChoice(value, option.name, option.choices, option.default);
  }
}
