import type { Backend } from '../../../backends/backend';
import { hasEnded, processMark } from '../../base/process-mark';
import { LEASES } from '../keys';

export const LEASE_MILLISECONDS = 30 * 60_000;
const LEASE = '.lease';
/** Renewals go to an object of their own. If they rewrote the lease, they could bring back one that a gc revoked. */
const BEAT = '.beat';

export type Role = 'writer' | 'gc';

export interface LeaseInfo {
  name: string;
  role: Role;
  /** By the store's clock. */
  since: number;
}

/** Tells a gc that someone is at work. It blocks nobody, and a gc may revoke it, so its holder must check. */
export class Lease {
  private readonly timer = setInterval(() => void this.renew(), LEASE_MILLISECONDS / 6).unref();
  private hasBeaten = false;

  private constructor(
    private readonly backend: Backend,
    readonly name: string,
  ) {}

  static async take(backend: Backend, role: Role): Promise<Lease> {
    const lease = new Lease(backend, `${role}-${processMark()}`);
    try {
      await backend.put(LEASES + lease.name + LEASE, new Uint8Array());
      await backend.flush();
      return lease;
    } catch (error) {
      clearInterval(lease.timer);
      throw error;
    }
  }

  /** The object whose presence says that the lease is held. */
  get key(): string {
    return LEASES + this.name + LEASE;
  }

  async isHeld(): Promise<boolean> {
    return (await this.backend.stat(this.key)) !== undefined;
  }

  /** Never fails: a lease that stays behind only expires. */
  async release(): Promise<void> {
    clearInterval(this.timer);
    try {
      await this.backend.delete(this.key);
      if (this.hasBeaten) await this.backend.delete(LEASES + this.name + BEAT);
      await this.backend.flush();
    } catch {}
  }

  private async renew(): Promise<void> {
    this.hasBeaten = true;
    try {
      await this.backend.put(LEASES + this.name + BEAT, Buffer.from(String(Date.now())));
      await this.backend.flush();
    } catch {
      // If this costs the lease, the check before publishing finds out.
    }
  }
}

/** Revokes the leases of dead and long silent processes, and returns the rest. "Now" is when `own` was last renewed. */
export async function liveLeases(backend: Backend, own: Lease): Promise<LeaseInfo[]> {
  await backend.flush();
  const objects = (await backend.list(LEASES)).filter(({ key }) => key.endsWith(LEASE) || key.endsWith(BEAT));
  const nameOf = (key: string) => key.slice(LEASES.length).replace(/\.\w+$/, '');
  const lastSign = new Map<string, number>();
  for (const { key, time } of objects) lastSign.set(nameOf(key), Math.max(time, lastSign.get(nameOf(key)) ?? 0));
  const now = lastSign.get(own.name) ?? 0;

  const live: LeaseInfo[] = [];
  for (const { key, time } of objects) {
    const name = nameOf(key);
    if (hasEnded(name) || now - lastSign.get(name)! > LEASE_MILLISECONDS) await backend.delete(key);
    else if (key.endsWith(LEASE)) live.push({ name, role: name.startsWith('gc-') ? 'gc' : 'writer', since: time });
  }
  await backend.flush();
  return live;
}
