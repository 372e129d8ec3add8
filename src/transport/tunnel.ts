import type { ClientRequest } from 'node:http';
import type { Socket } from 'node:net';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { networkError, TransportError } from './errors';

type ConnectOptions = Parameters<HttpsProxyAgent<string>['connect']>[1];

/** A proxy agent whose own failures are not taken for the venue's: nothing has reached the venue then. */
export class Tunnel extends HttpsProxyAgent<string> {
  override async connect(request: ClientRequest, options: ConnectOptions): Promise<Socket> {
    let status = 0;
    request.once('proxyConnect', ({ statusCode }: { statusCode: number }) => (status = statusCode));
    // For an IP address the library would check the certificate against the proxy's name.
    const identity = {
      checkServerIdentity: (_name: string, peer: PeerCertificate) => checkServerIdentity(options.host ?? '', peer),
    };
    const socket = await super.connect(request, { ...options, ...identity }).catch((error: unknown) => {
      throw networkError(`the proxy ${this.proxy.host}`, error, false);
    });
    if (status === 200) return socket;
    socket.destroy();
    const advice =
      status === 407 ? 'Put its user name and password in https_proxy.' : 'Check https_proxy and no_proxy.';
    const message = `The proxy ${this.proxy.host} refused the way to ${options.host} with HTTP ${status}. ${advice}`;
    throw new TransportError(message, { sent: false });
  }
}
