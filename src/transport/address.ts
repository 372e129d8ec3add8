import type { Agent } from 'node:http';
import { TickwireError } from '../model/errors';

export function isLoopback(address: string | URL): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|\[::1\])$/.test(new URL(address).hostname);
}

export function usesTls(address: string | URL): boolean {
  return ['https:', 'wss:'].includes(new URL(address).protocol);
}

/** Credentials travel without TLS to loopback only. */
export function requirePrivate(address: string | URL): void {
  if (usesTls(address) || isLoopback(address)) return;
  throw new TickwireError(
    'config',
    `Credentials are not sent to ${new URL(address).host} without TLS, so there is no login and no trading. Use a wss:// or https:// address.`,
  );
}

/** The proxy that `https_proxy`, `http_proxy` and `no_proxy` choose for an address, or `""`. */
export async function proxyFor(address: URL): Promise<string> {
  // Plain loopback traffic carries credentials, and the simulator is there: it must stay on this machine.
  if (!usesTls(address) && isLoopback(address)) return '';
  const { getProxyForUrl } = await import('proxy-from-env');
  return getProxyForUrl(`${usesTls(address) ? 'https' : 'http'}://${address.host}`);
}

/** `signal` ends a tunnel that is still being set up, which ending the request does not. */
export async function proxyAgent(address: URL, signal: AbortSignal): Promise<Agent | undefined> {
  const proxy = await proxyFor(address);
  if (proxy === '') return undefined;
  // The value may hold a password, so it is not quoted.
  if (!URL.canParse(proxy)) throw new TickwireError('config', 'https_proxy or http_proxy is not a valid address.');
  const { Tunnel } = await import('./tunnel');
  return new Tunnel(proxy, { signal });
}
