import { within, type Clock } from '../model/clock';
import { messageOf, TickwireError } from '../model/errors';
import { formatNumber } from '../model/format';
import type { Quote, SymbolMatch } from '../model/payloads';
import type { Diagnosis } from '../model/venue';
import { isLoopback, proxyFor, usesTls } from '../transport/address';
import { probe } from '../transport/probe';
import { clockOutcome } from './clock-check';
import type { Connection } from './connection';
import type { Settings } from './settings';

export const STEPS = ['settings', 'address', 'tls', 'login', 'clock', 'permissions', 'quote'] as const;
const STEP_MS = 20_000;

type Outcome = [result: 'passed' | 'warning' | 'failed' | 'skipped', message: string];

export interface Step {
  step: (typeof STEPS)[number];
  result: Outcome[0];
  message: string;
}

/** The browser, not this machine, opens `authorizeUrl`. */
function hostsOf({ addresses: { streamUrl, apiUrl, tokenUrl } }: Settings): URL[] {
  const urls = [streamUrl, apiUrl, tokenUrl].flatMap((address) => (address ? [new URL(address)] : []));
  return [...new Map(urls.map((url) => [`${usesTls(url)} ${url.host}`, url])).values()];
}

async function reach(urls: URL[], layer: 'tcp' | 'tls', clock: Clock): Promise<Outcome> {
  if (urls.length === 0) return ['skipped', 'It runs on this machine.'];
  const proxies = await Promise.all(urls.map(proxyFor));
  const direct = urls.filter((_, index) => proxies[index] === '');
  if (direct.length === 0) return ['skipped', 'It goes through the proxy; the next steps show whether that works.'];
  await Promise.all(direct.map((url) => probe(url, layer, clock)));
  const hosts = direct.map(({ host }) => host).join(', ');
  return ['passed', layer === 'tcp' ? `Reached ${hosts}.` : `Trusted certificate at ${hosts}.`];
}

async function encryption(urls: URL[], clock: Clock): Promise<Outcome> {
  const outcome = await reach(urls.filter(usesTls), 'tls', clock);
  const exposed = urls.find((url) => !usesTls(url) && !isLoopback(url));
  return exposed
    ? ['warning', `${exposed.host} has no TLS, so no credentials are sent to it. Use wss:// or https://.`]
    : outcome;
}

function identity({ identity }: Diagnosis, { trading }: Settings): Outcome {
  if (identity !== null) return ['passed', identity];
  return trading === 'venue'
    ? ['failed', 'Sending orders needs credentials. Fill them in, or choose paper trading.']
    : ['skipped', 'No credentials: prices and paper trading work, the real account does not.'];
}

function permissions({ identity, canTrade }: Diagnosis, { trading }: Settings): Outcome {
  if (identity === null) return ['skipped', 'No credentials.'];
  if (canTrade === null) return ['passed', 'It can read. The venue does not say whether it may trade.'];
  if (canTrade) return ['passed', 'It can read and trade.'];
  return trading === 'venue'
    ? ['failed', 'It can read but not trade. Give the key or app trading permission at the venue.']
    : ['passed', 'It can read but not trade, which is all that this connection needs.'];
}

async function firstQuote(connection: Connection): Promise<Outcome> {
  const ask = async (symbol: string): Promise<Quote> => (await connection.query('quote', { symbol })) as Quote;
  const { exampleSymbol } = connection.settings.declaration;
  const quote = await ask(exampleSymbol).catch(async (error: unknown) => {
    if (!(error instanceof TickwireError) || error.code === 'offline' || error.code === 'auth') throw error;
    // This environment or login may not list the example.
    const text = /^[A-Z]{1,3}/.exec(exampleSymbol)?.[0];
    const [match] = (await connection.query('search', { text })) as SymbolMatch[];
    if (!match) throw error;
    return ask(match.symbol);
  });
  if (quote.price === null)
    return ['warning', `${quote.symbol} has no price now. The market may be closed, or the account may lack its data.`];
  const words = `${quote.symbol} is at ${formatNumber(quote.price)}`;
  return quote.delayedMinutes
    ? ['warning', `${words}, delayed by ${quote.delayedMinutes} min.`]
    : ['passed', `${words}.`];
}

/** Tries a connection step by step, and says what to change. It only reads. `open` may throw for bad settings. */
export async function checkUp(open: () => Connection, clock: Clock): Promise<Step[]> {
  const steps: Step[] = [];
  const late = (): Error => new Error(`No answer within ${STEP_MS / 1000} s.`);
  async function run(step: Step['step'], work: () => Outcome | Promise<Outcome>): Promise<boolean> {
    const attempt = within(clock, STEP_MS, Promise.resolve().then(work), late);
    const [result, message] = await attempt.catch((error: unknown): Outcome => ['failed', messageOf(error)]);
    steps.push({ step, result, message });
    return result !== 'failed';
  }

  async function examine(connection: Connection): Promise<void> {
    const { settings } = connection;
    const urls = hostsOf(settings);
    if (!(await run('address', () => reach(urls, 'tcp', clock)))) return;
    if (!(await run('tls', () => encryption(urls, clock)))) return;
    const diagnosis = connection.diagnose();
    const loggedIn = await run('login', async () => identity(await diagnosis, settings));
    if (loggedIn) {
      await run('clock', async () => clockOutcome(await diagnosis));
      await run('permissions', async () => permissions(await diagnosis, settings));
    }
    if (loggedIn || settings.declaration.publicMarketData) await run('quote', () => firstQuote(connection));
  }

  let connection: Connection | undefined;
  await run('settings', () => {
    connection = open();
    return ['passed', `${connection.settings.declaration.label}, ${connection.settings.environment}.`];
  });
  if (connection) await examine(connection);
  const untried = (step: Step['step']): Step => ({ step, result: 'skipped', message: 'Not tried.' });
  return STEPS.map((name) => steps.find(({ step }) => step === name) ?? untried(name));
}
