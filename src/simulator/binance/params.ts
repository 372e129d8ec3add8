import { big, decimal, type Decimal } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import { ApiError } from './errors';

const DECIMAL = /^([0-9]{1,20})(\.[0-9]{1,20})?$/;
const INTEGER = /^[0-9]{1,20}$/;
const CLIENT_ID = /^[a-zA-Z0-9-_]{1,36}$/;
const NUMBER_FIELD = /"(\w+)"\s*:\s*(-?\d[\d.eE+-]*)/g;
const MAX_DECIMALS = 8;

export function missing(name: string): never {
  throw new ApiError(-1102, `Mandatory parameter '${name}' was not sent, was empty/null, or malformed.`);
}

export function missingBoth(first: string, second: string): never {
  throw new ApiError(-1102, `Param '${first}' or '${second}' must be sent, but both were empty/null!`);
}

export function invalid(name: string): ApiError {
  return new ApiError(-1130, `Data sent for parameter '${name}' is not valid.`);
}

/** One request's params. A reader gives undefined for an absent param and throws for a bad one. */
export class Params {
  /** Numbers as they were written, since that text is what is signed and checked. */
  private readonly numberTexts: ReadonlyMap<string | undefined, string | undefined>;

  constructor(
    private readonly values: JsonObject,
    frame: string,
  ) {
    this.numberTexts = new Map([...frame.matchAll(NUMBER_FIELD)].map(([, name, text]) => [name, text]));
  }

  has(name: string): boolean {
    return Object.hasOwn(this.values, name);
  }

  /** Some of the params under other names. `sentNames` gives each new name the one that was sent. */
  renamed(sentNames: ReadonlyMap<string, string>): Params {
    const sent = [...sentNames].filter(([, sentName]) => this.has(sentName));
    return new Params(Object.fromEntries(sent.map(([name, sentName]) => [name, this.sentText(sentName)])), '');
  }

  allowOnly(allowed: readonly string[]): void {
    const names = Object.keys(this.values);
    const empty = names.find((name) => this.values[name] === null || this.values[name] === '');
    if (empty !== undefined) throw new ApiError(-1105, `Parameter '${empty}' was empty.`);
    const surplus = names.filter((name) => !allowed.includes(name));
    if (surplus.length > 0) throw new ApiError(-1104, `Not all sent parameters were read: ${surplus.join(', ')}.`);
  }

  forbid(...names: string[]): void {
    const sent = names.find((name) => this.has(name));
    if (sent === 'timeInForce') throw new ApiError(-1114, 'TimeInForce parameter sent when not required.');
    if (sent !== undefined) throw new ApiError(-1106, `Parameter '${sent}' sent when not required.`);
  }

  signedText(): string {
    const names = Object.keys(this.values).filter((name) => name !== 'signature');
    return names
      .sort()
      .map((name) => `${name}=${this.sentText(name)}`)
      .join('&');
  }

  text(name: string): string | undefined {
    const value = this.values[name];
    if (value !== undefined && typeof value !== 'string') throw invalid(name);
    return value;
  }

  texts(name: string): string[] | undefined {
    const value = this.values[name];
    if (value === undefined) return undefined;
    if (!Array.isArray(value) || value.length === 0) throw invalid(name);
    if (!value.every((item) => typeof item === 'string')) throw invalid(name);
    return value;
  }

  flag(name: string): boolean | undefined {
    const value = this.values[name];
    if (value !== undefined && typeof value !== 'boolean') throw invalid(name);
    return value;
  }

  choice<T extends string>(name: string, choices: readonly T[], code = -1130): T | undefined {
    const text = this.text(name);
    const found = choices.find((choice) => choice === text);
    if (text !== undefined && found === undefined) throw new ApiError(code, `Invalid ${name}.`);
    return found;
  }

  integer(name: string, min = 0, max = Infinity): number | undefined {
    const text = this.matching(name, INTEGER);
    if (text === undefined) return undefined;
    if (Number(text) < min || Number(text) > max) throw invalid(name);
    return Number(text);
  }

  amount(name: string, decimals = MAX_DECIMALS): Decimal | undefined {
    const text = this.matching(name, DECIMAL);
    if (text === undefined) return undefined;
    if (!big(text).round(decimals).eq(text)) throw new ApiError(-1111, `Parameter '${name}' has too much precision.`);
    return decimal(text);
  }

  clientId(name: string): string | undefined {
    return this.matching(name, CLIENT_ID);
  }

  private matching(name: string, pattern: RegExp): string | undefined {
    if (!this.has(name)) return undefined;
    const text = this.sentText(name);
    if (pattern.test(text)) return text;
    throw new ApiError(-1100, `Illegal characters found in parameter '${name}'; legal range is '${pattern.source}'.`);
  }

  private sentText(name: string): string {
    const value = this.values[name];
    if (typeof value === 'string') return value;
    return (typeof value === 'number' ? this.numberTexts.get(name) : undefined) ?? JSON.stringify(value);
  }
}
