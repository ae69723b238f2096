import { readFileSync } from 'node:fs';
import { type ClientRequest, Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent, type RequestOptions } from 'node:https';
import { reasonOf, VioError } from '../../src/base/errors';
import { type ProxySettings, proxyFor } from './proxy';

/** The connections that the SDK uses, for S3 itself and for the services that give credentials. */
export interface Agents {
  httpAgent: HttpAgent;
  httpsAgent: HttpAgent;
  /** Those two and the tunnels behind them. */
  all: HttpAgent[];
}

/** Node hands each request to its agent through this method, which is where an agent can pass it on to another. */
interface Dispatcher extends HttpAgent {
  addRequest(request: ClientRequest, options: RequestOptions): void;
}

/** `caBundle` is a file of the certificates to trust, in place of Node's own. */
export async function makeAgents(proxies: ProxySettings, caBundle: string | undefined): Promise<Agents> {
  const ca = caBundle ? readCertificates(caBundle) : undefined;
  const httpAgent = new HttpAgent({ keepAlive: true });
  const httpsAgent = new HttpsAgent({ keepAlive: true, ca });
  const all = [httpAgent, httpsAgent];
  for (const [scheme, agent] of [
    ['http', httpAgent],
    ['https', httpsAgent],
  ] as const) {
    const proxy = proxies[scheme];
    if (!proxy) continue;
    const direct = (agent as Dispatcher).addRequest.bind(agent);
    let throughProxy: Dispatcher['addRequest'];
    if (scheme === 'http' && proxy.protocol === 'http:') {
      throughProxy = (request, options) => direct(request, addressToProxy(request, options, proxy));
    } else {
      const { HttpsProxyAgent } = await import('https-proxy-agent');
      const tunnel = new HttpsProxyAgent(proxy, { keepAlive: true, ca }) as HttpAgent as Dispatcher;
      all.push(tunnel);
      throughProxy = (request, options) => tunnel.addRequest(request, { ...options, ca, protocol: `${scheme}:` });
    }
    (agent as Dispatcher).addRequest = (request, options) => {
      const isProxied = proxyFor(new URL(`${scheme}://${request.getHeader('host')}`), proxies);
      (isProxied ? throughProxy : direct)(request, options);
    };
  }
  return { httpAgent, httpsAgent, all };
}

/** A plain HTTP request needs no tunnel, and many proxies allow none for it. It goes to the proxy with its whole URL. */
function addressToProxy(request: ClientRequest, options: RequestOptions, proxy: URL): RequestOptions {
  request.path = `http://${request.getHeader('host')}${request.path}`;
  if (proxy.username || proxy.password) {
    const login = Buffer.from(decodeURIComponent(`${proxy.username}:${proxy.password}`));
    request.setHeader('proxy-authorization', `Basic ${login.toString('base64')}`);
  }
  return { ...options, host: proxy.hostname.replace(/[[\]]/g, ''), port: Number(proxy.port || 80) };
}

function readCertificates(file: string): Buffer {
  const unusable = (cause: string) =>
    new VioError('failed', `Cannot use the certificates in ${file}: ${cause}.`, {
      hint: 'Check AWS_CA_BUNDLE, or ca_bundle in the AWS profile. It must name a file in PEM form.',
    });
  let certificates: Buffer;
  try {
    certificates = readFileSync(file);
  } catch (error) {
    throw unusable(reasonOf(error));
  }
  if (!certificates.includes('CERTIFICATE-----')) throw unusable('it holds none');
  return certificates;
}
