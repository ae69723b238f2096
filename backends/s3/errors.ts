import { codeOf, type ErrorKind, VioError } from '../../src/base/errors';
import { hideCredentials } from '../address';

export interface SdkError extends Error {
  $metadata?: { httpStatusCode?: number; clockSkewCorrected?: boolean };
  $response?: { headers?: Record<string, string> };
}

/** Carries S3's error code and nothing else of the SDK's error, which may quote the signed request. */
class S3Error extends VioError {
  constructor(
    readonly reason: string,
    readonly status: number,
    kind: ErrorKind,
    message: string,
    hint?: string,
  ) {
    super(kind, message, { hint });
  }
}

export function hasReason(error: unknown, ...reasons: string[]): boolean {
  return error instanceof S3Error && reasons.includes(error.reason);
}

export function isForbidden(error: unknown): boolean {
  return error instanceof S3Error && error.status === 403;
}

const CREDENTIALS_HINT = 'Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE; renew a login that expired.';
const BAD_CREDENTIALS = /^(InvalidAccessKeyId|SignatureDoesNotMatch|InvalidToken|ExpiredToken|Unauthorized)$/;
const PASSING =
  /^(RequestTimeout|RequestTimeTooSkewed|SlowDown|InternalError|OperationAborted|IncompleteBody|BadDigest)$/;
const UNTRUSTED_CERTIFICATE = /SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/;
const NETWORK: Record<string, string> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was cut',
  ECONNABORTED: 'the connection was cut',
  EPIPE: 'the connection was cut',
  ERR_STREAM_PREMATURE_CLOSE: 'the connection was cut',
  ETIMEDOUT: 'the connection timed out',
  TimeoutError: 'the connection timed out',
  ENOTFOUND: 'the host name is not known',
  EAI_AGAIN: 'the host name could not be looked up',
  EHOSTUNREACH: 'there is no route to the host',
  ENETUNREACH: 'there is no route to the host',
  ENETDOWN: 'the network is down',
};

interface Place {
  address: string;
  bucket: string;
  endpoint?: string;
  proxy?: string;
}

export function explain(error: SdkError, { address, bucket, endpoint, proxy }: Place): S3Error {
  const status = error.$metadata?.httpStatusCode ?? 0;
  const reason = error.name;
  const fail = (kind: ErrorKind, message: string, hint?: string) =>
    new S3Error(reason, status, kind, hideCredentials(message), hint && hideCredentials(hint));
  const where = [address, endpoint && `at ${endpoint}`, proxy && `through the proxy ${proxy}`]
    .filter(Boolean)
    .join(' ');

  const network = NETWORK[codeOf(error) ?? reason];
  if (network) return fail('transient', `Cannot reach ${where}: ${network}.`, 'Check the endpoint and the network.');
  if (UNTRUSTED_CERTIFICATE.test(codeOf(error) ?? '')) {
    const hint = 'Set AWS_CA_BUNDLE to the certificate of the authority that signed it.';
    return fail('failed', `The certificate of ${where} is not trusted (${codeOf(error)}).`, hint);
  }
  if (status === 407) {
    const hint = 'Put the login into HTTPS_PROXY or HTTP_PROXY, as http://user:password@host:port.';
    return fail('failed', `The proxy ${proxy} wants a login (HTTP 407).`, hint);
  }
  if (/(Credentials|Token)ProviderError/.test(reason)) {
    return fail('failed', `Found no usable AWS credentials for ${address}.`, CREDENTIALS_HINT);
  }
  if (reason === 'NoSuchBucket') {
    const command = `aws s3 mb s3://${bucket}${endpoint ? ` --endpoint-url ${endpoint}` : ''}`;
    return fail('failed', `The bucket ${bucket} does not exist.`, `Check its name, or make it: ${command}`);
  }
  if (status >= 500 ? status !== 501 : status === 429 || status === 408 || PASSING.test(reason)) {
    return fail('transient', `${where} is busy or failing (HTTP ${status}, ${reason}).`, 'Try again later.');
  }
  if (error.$metadata?.clockSkewCorrected) {
    return fail('transient', `This machine's clock differs from that of ${where}.`, 'Set the clock.');
  }
  if (BAD_CREDENTIALS.test(reason) || status === 401) {
    return fail('failed', `${where} refused the credentials (${reason}).`, CREDENTIALS_HINT);
  }
  if (reason === 'InvalidObjectState') {
    return fail('failed', `An object of ${address} is archived.`, 'Restore it with `aws s3api restore-object`.');
  }
  if (status === 403) {
    const hint = 'Check that the credentials may list the bucket, and get, put and delete its objects.';
    return fail('failed', `Access to ${where} is denied (${reason}).`, hint);
  }
  const words = error.message.split('\n')[0]!.replace(/[\w/+=]{20,}/g, '***');
  const cause = status ? `HTTP ${status}, ${reason}: ${words}` : words;
  return fail('failed', `Cannot use ${where}: ${cause}`, 'Check the address, the endpoint and [s3] in .vio.ini.');
}
