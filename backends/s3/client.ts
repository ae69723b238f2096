import type { Agent } from 'node:http';
import type { S3 } from '@aws-sdk/client-s3';
import { Turns } from '../../src/base/concurrency';
import { VioError } from '../../src/base/errors';
import { hideCredentials } from '../address';
import type { BackendOptions } from '../backend';
import { makeAgents } from './agents';
import { chooseProfile } from './profile';
import { proxyFor, readProxySettings } from './proxy';

export interface Clients {
  endpoint?: string;
  /** The host and port of the proxy that requests to the endpoint go through. */
  proxy?: string;
  region: string;
  /** Shared by the clients of all regions. */
  agents: Agent[];
  clientFor(region: string): S3;
}

const SILENT = { debug() {}, info() {}, warn() {}, error() {} };
const CONNECT_LIMIT = 5000;
/** Ends one dead connection among live ones. The watchdog would not, because it hears the others. */
const IDLE_LIMIT = 90_000;
/** Servers other than AWS need no region, and AWS names the right one in its first answer. */
const FALLBACK_REGION = 'us-east-1';

/** Loads the SDK, and settles the endpoint and the region from vio's settings, the environment and the profile. */
export async function configureClients(settings: BackendOptions['s3'] = {}): Promise<Clients> {
  const { S3 } = await import('@aws-sdk/client-s3');
  const { name: profile, credentials, caBundle } = chooseProfile(settings.profile);
  const variables = {
    // The SDK is bundled at a version that supports this Node, so its warning about later versions does not apply.
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
    // The SDK looks for endpoint_url in this profile, and not in the one that the client is given.
    ...(profile && { AWS_PROFILE: profile }),
  };
  const { endpoint, region } = await withVariables(variables, async () => {
    const { config } = new S3({ profile });
    return {
      endpoint: settings.endpoint || (await config.serviceConfiguredEndpoint?.()),
      region: settings.region || (await config.region().catch(() => FALLBACK_REGION)),
    };
  });
  if (endpoint && !(/^https?:\/\/[^@]+$/i.test(endpoint) && URL.canParse(endpoint))) {
    throw new VioError('usage', `${hideCredentials(endpoint)} is not an S3 endpoint.`, {
      hint: 'Write https://host[:port], without credentials.',
    });
  }
  const proxies = readProxySettings();
  const { httpAgent, httpsAgent, all: agents } = await makeAgents(proxies, caBundle);
  const clientFor = (region: string) => {
    const client = new S3({
      region,
      endpoint,
      profile,
      credentials,
      ignoreConfiguredEndpointUrls: true,
      forcePathStyle: Boolean(endpoint),
      maxAttempts: 1,
      expectContinueHeader: false,
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
      requestHandler: { httpAgent, httpsAgent, connectionTimeout: CONNECT_LIMIT, socketTimeout: IDLE_LIMIT },
      logger: SILENT,
    });
    client.middlewareStack.remove('loggerMiddleware');
    return client;
  };
  const proxy = proxyFor(new URL(endpoint ?? 'https://s3.amazonaws.com'), proxies)?.host;
  return { endpoint, proxy, region, agents, clientFor };
}

const environmentTurns = new Turns();

/** Sets environment variables for one action and then restores them, so that `vio run` does not pass them on. */
function withVariables<T>(variables: Record<string, string>, action: () => Promise<T>): Promise<T> {
  const run = async () => {
    const before = Object.keys(variables).map((name) => [name, process.env[name]] as const);
    Object.assign(process.env, variables);
    try {
      return await action();
    } finally {
      for (const [name, value] of before) {
        if (value === undefined) delete process.env[name];
        else process.env[name] = value;
      }
    }
  };
  return environmentTurns.take(run);
}
