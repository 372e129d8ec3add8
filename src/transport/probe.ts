import { once } from 'node:events';
import { connect, isIP } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { within, type Clock } from '../model/clock';
import { TickwireError } from '../model/errors';
import { usesTls } from './address';
import { networkError, TransportError } from './errors';

const PROBE_MS = 8000;

/** Opens a bare connection, with or without the TLS handshake, and sends nothing on it. */
export async function probe(url: URL, layer: 'tcp' | 'tls', clock: Clock): Promise<void> {
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const port = Number(url.port) || (usesTls(url) ? 443 : 80);
  const socket =
    layer === 'tls' ? connectTls({ host, port, servername: isIP(host) ? undefined : host }) : connect(port, host);
  const late = (): Error =>
    new TransportError(`${url.host} did not answer within ${PROBE_MS / 1000} s. Check the address and any firewall.`, {
      sent: false,
    });
  socket.on('error', () => socket.destroy());
  try {
    await within(clock, PROBE_MS, once(socket, layer === 'tls' ? 'secureConnect' : 'connect'), late);
  } catch (error) {
    throw error instanceof TickwireError ? error : networkError(url.host, error, false);
  } finally {
    socket.destroy();
  }
}
