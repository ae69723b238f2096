import type { S3 } from '@aws-sdk/client-s3';
import { VioError } from '../../src/base/errors';
import { closedStore, type Link } from '../backend';
import type { Clients } from './client';
import { explain, type SdkError } from './errors';

export type RequestOptions = { abortSignal: AbortSignal };
type Send<T> = (client: S3, options: RequestOptions) => Promise<T>;

/** The connections to one bucket. Each request is tried once, and fails with a VioError. */
export class Bucket implements Link {
  readonly mayPrompt = false;
  /** Whether an answer has shown that the bucket exists. */
  isKnownToExist = false;
  private current: { region: string; client: S3 };
  private answers = 0;
  private credentialLookups = 0;
  private signsOfLife = 0;
  private readonly requests = new Set<AbortController>();

  constructor(
    private readonly clients: Clients,
    readonly name: string,
    private readonly address: string,
  ) {
    this.current = { region: clients.region, client: clients.clientFor(clients.region) };
  }

  async request<T>(send: Send<T>): Promise<T> {
    const { region, client } = this.current;
    const controller = new AbortController();
    // The SDK does not watch the signal while it looks for credentials.
    const cut = new Promise<never>((_, reject) => controller.signal.addEventListener('abort', reject));
    this.requests.add(controller);
    try {
      const result = await Promise.race([cut, this.sendSigned(client, send, controller.signal)]);
      this.isKnownToExist = true;
      this.answers++;
      return result;
    } catch (error) {
      controller.signal.throwIfAborted();
      // A server that refuses early leaves the rest of the body waiting on its connection.
      controller.abort();
      throw this.failure(error as SdkError, region);
    } finally {
      this.requests.delete(controller);
    }
  }

  hasAnswered(): boolean {
    return this.answers > 0;
  }

  progress(): number {
    // A credential_process may wait for the user for any time, and that is no silence of the server.
    if (this.credentialLookups > 0) this.signsOfLife++;
    const sockets = this.clients.agents.flatMap((agent) => Object.values(agent.sockets).flat());
    const bytes = sockets.reduce((sum, socket) => sum + (socket?.bytesRead ?? 0) + (socket?.bytesWritten ?? 0), 0);
    return bytes + this.answers + this.signsOfLife;
  }

  cut(error: Error): void {
    for (const request of this.requests) request.abort(error);
  }

  close(): void {
    this.cut(closedStore(this.address));
    for (const agent of this.clients.agents) agent.destroy();
  }

  private async sendSigned<T>(client: S3, send: Send<T>, abortSignal: AbortSignal): Promise<T> {
    this.credentialLookups++;
    // The client keeps them, so the request finds them at once.
    await client.config.credentials().finally(() => this.credentialLookups--);
    return send(client, { abortSignal });
  }

  private failure(error: SdkError, askedIn: string): VioError {
    if (error instanceof VioError) return error;
    const status = error.$metadata?.httpStatusCode;
    if (status) this.answers++;
    if (error.name === 'NoSuchKey') this.isKnownToExist = true;
    const region = error.$response?.headers?.['x-amz-bucket-region'];
    if (region && region !== askedIn && (status === 301 || status === 400)) {
      if (region !== this.current.region) this.current = { region, client: this.clients.clientFor(region) };
      return new VioError('transient', `The bucket ${this.name} is in the region ${region}.`, {
        hint: `Set region = ${region} under [s3] in .vio.ini.`,
      });
    }
    const { endpoint, proxy } = this.clients;
    return explain(error, { address: this.address, bucket: this.name, endpoint, proxy });
  }
}
