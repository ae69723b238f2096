import { later } from '../../src/base/concurrency';
import type { VioError } from '../../src/base/errors';
import type { PipeProgram } from '../pipe';
import { Client } from './client';
import { Connection, Refusal } from './connection';

/** A program that serves SFTP on its stdin and stdout. */
export interface SftpServer extends PipeProgram {
  /** The store's folder, as the server knows it. */
  root: string;
  mayPrompt: boolean;
  silenceLimit?: number;
  /** False if replacing a file may take two steps, a delete and a rename, whatever the server claims. */
  replacesAtomically: boolean;
  /** After one write has failed, it answers none of the later ones, and nothing else either. */
  hangsAfterFailedWrite: boolean;
  /** Words a refusal as "Cannot ACTION: cause." */
  explain(action: string, refusal: Refusal): VioError;
}

/** The link to an SFTP server. It connects on first use, and again after a cut. */
export class SftpLink {
  readonly mayPrompt: boolean;
  readonly silenceLimit: number | undefined;
  private current?: { connection: Connection; client: Promise<Client> };
  private signsOfLife = 0;
  private callsUnderWay = 0;
  private closed?: Error;

  constructor(private readonly server: SftpServer) {
    this.mayPrompt = server.mayPrompt;
    this.silenceLimit = server.silenceLimit;
  }

  /** Runs one call of the backend on one connection. `action` completes "Cannot ..." if the server refuses. */
  async use<T>(action: string, call: (client: Client) => Promise<T>): Promise<T> {
    this.callsUnderWay++;
    try {
      return await call(await this.connect());
    } catch (error) {
      throw error instanceof Refusal ? this.server.explain(action, error) : error;
    } finally {
      this.callsUnderWay--;
    }
  }

  progress(): number {
    return this.signsOfLife;
  }

  cut(error: Error): void {
    this.current?.connection.end(error);
  }

  close(error: Error): void {
    this.closed = error;
    this.current?.connection.end(error, { isIdle: this.callsUnderWay === 0 });
  }

  private connect(): Promise<Client> {
    if (this.closed) throw this.closed;
    if (!this.current || this.current.connection.ended) {
      const connection = new Connection(this.server, () => this.signsOfLife++);
      this.current = { connection, client: later(Client.over(connection)) };
    }
    return this.current.client;
  }
}
