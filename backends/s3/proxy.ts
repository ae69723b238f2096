// Which proxy a request goes through, by the rules of the aws CLI. They differ from those of Node's proxy libraries:
// a name in NO_PROXY covers the hosts below it too, and ALL_PROXY is not used.
import { VioError } from '../../src/base/errors';

export interface ProxySettings {
  http?: URL;
  https?: URL;
  /** From NO_PROXY, in lower case. */
  exceptions: string[];
}

export function readProxySettings(): ProxySettings {
  const exceptions = variable('NO_PROXY')
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  return { http: proxyIn('HTTP_PROXY'), https: proxyIn('HTTPS_PROXY'), exceptions };
}

export function proxyFor(url: URL, settings: ProxySettings): URL | undefined {
  const names = [url.hostname.replace(/[[\]]/g, ''), url.host];
  const isException = settings.exceptions.some((exception) => {
    const domain = exception.replace(/^\*?\./, '');
    return exception === '*' || names.some((name) => name === domain || name.endsWith(`.${domain}`));
  });
  if (isException) return undefined;
  return url.protocol === 'https:' ? settings.https : settings.http;
}

/** The name in lower case wins, also when it is set to nothing. */
function variable(name: string): string {
  return (process.env[name.toLowerCase()] ?? process.env[name] ?? '').trim();
}

function proxyIn(name: string): URL | undefined {
  const value = variable(name);
  if (!value) return undefined;
  const url = value.includes('://') ? value : `http://${value}`;
  if (/^https?:\/\//i.test(url) && URL.canParse(url)) return new URL(url);
  // The value may hold a password, so it is not shown.
  throw new VioError('failed', `${name} is not the address of an HTTP proxy.`, {
    hint: `Write http://[user:password@]host:port, or unset it and ${name.toLowerCase()}.`,
  });
}
