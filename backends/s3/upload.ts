import { createHash, getFips } from 'node:crypto';
import { Readable } from 'node:stream';
import type { CompletedPart, PutObjectRequest, S3 } from '@aws-sdk/client-s3';
import { breathe, later } from '../../src/base/concurrency';
import { VioError } from '../../src/base/errors';
import type { Body } from '../backend';
import { retry } from '../retry';
import type { Bucket, RequestOptions } from './bucket';
import { hasReason } from './errors';
import { MOST_PARTS, type Part, type PartPlan, partsOfBytes, partsOfStream } from './parts';

/** Parts that exist at once, the one being filled included. */
const PARTS_AT_ONCE = 4;

export interface Upload {
  bucket: Bucket;
  target: Pick<PutObjectRequest, 'Bucket' | 'Key' | 'StorageClass' | 'ServerSideEncryption' | 'SSEKMSKeyId'>;
  plan: PartPlan;
  scratchFolder: string;
  signal?: AbortSignal;
  attempts?: number;
}

/** A body that fits one part takes one PUT. A larger one takes a multipart upload, which is aborted if it fails. */
export async function upload(job: Upload, body: Body): Promise<void> {
  const { bucket, target, plan } = job;
  const parts = body instanceof Uint8Array ? partsOfBytes(body, plan) : partsOfStream(body, plan, job.scratchFolder);
  let multipart: Multipart | undefined;
  try {
    for await (const { part, last } of parts) {
      if (last && !multipart) {
        const put = () =>
          send(bucket, part, (s3, content, options) => s3.putObject({ ...target, ...content }, options));
        // RetryingBackend sends bytes again by itself, but it cannot read a stream twice.
        await (body instanceof Uint8Array ? put() : retry(put, job)).finally(part.release);
        return;
      }
      multipart ??= new Multipart(job);
      await multipart.add(part);
    }
    await multipart?.complete();
  } catch (error) {
    await multipart?.abort();
    if (!hasReason(error, 'NoSuchUpload')) throw error;
    const hint = 'A gc or a rule of the bucket may have done it. Try again.';
    throw new VioError('transient', `An unfinished upload to the bucket ${bucket.name} was cleared.`, { hint });
  }
}

class Multipart {
  private readonly id: Promise<{ Bucket: string; Key: string; UploadId: string | undefined }>;
  private readonly parts: CompletedPart[] = [];
  private readonly sending = new Set<Promise<void>>();
  private readonly failure = new AbortController();
  private size = 0;

  constructor(private readonly job: Upload) {
    const { bucket, target } = job;
    const begun = retry(() => bucket.request((s3, options) => s3.createMultipartUpload(target, options)), job);
    this.id = later(begun.then(({ UploadId }) => ({ Bucket: target.Bucket!, Key: target.Key!, UploadId })));
  }

  /** Returns once there is room for another part. */
  async add(part: Part): Promise<void> {
    const entry = { PartNumber: this.parts.length + 1 };
    this.parts.push(entry);
    this.size += part.length;
    const sent: Promise<void> = this.sendPart(part, entry)
      .finally(part.release)
      .catch((error) => this.failure.abort(error))
      .finally(() => this.sending.delete(sent));
    this.sending.add(sent);
    if (this.sending.size >= PARTS_AT_ONCE) await Promise.race(this.sending);
    this.failure.signal.throwIfAborted();
  }

  async complete(): Promise<void> {
    await Promise.all(this.sending);
    this.failure.signal.throwIfAborted();
    const { bucket } = this.job;
    const { UploadId, ...object } = await this.id;
    const input = { ...object, UploadId, MultipartUpload: { Parts: this.parts } };
    let attempts = 0;
    await retry(async () => {
      attempts++;
      try {
        await bucket.request((s3, options) => s3.completeMultipartUpload(input, options));
      } catch (error) {
        if (attempts === 1 || !hasReason(error, 'NoSuchUpload')) throw error;
        // The attempt whose answer was lost may have succeeded.
        const found = await bucket
          .request((s3, options) => s3.headObject(object, options))
          .catch((other) => Promise.reject(hasReason(other, 'NotFound') ? error : other));
        if (found.ContentLength !== this.size) throw error;
      }
    }, this.job);
  }

  /** Never fails. If the upload cannot be aborted now, a later gc does it. */
  async abort(): Promise<void> {
    this.failure.abort();
    // A part that arrived after the abort would stay in the bucket.
    await Promise.all(this.sending);
    const id = await this.id.catch(() => undefined);
    if (!id) return;
    const abort = () => this.job.bucket.request((s3, options) => s3.abortMultipartUpload(id, options));
    await retry(abort, { worthwhile: (elapsed) => elapsed < 500 }).catch(() => {});
  }

  private async sendPart(part: Part, entry: CompletedPart): Promise<void> {
    if (entry.PartNumber! > MOST_PARTS) {
      const hint = 'Commit the files in several snapshots, with `vio commit -- PATH`.';
      throw new VioError('failed', 'The new content is too large for one S3 object.', { hint });
    }
    const input = { ...(await this.id), PartNumber: entry.PartNumber };
    const { ETag } = await retry(
      () => send(this.job.bucket, part, (s3, content, options) => s3.uploadPart({ ...input, ...content }, options)),
      { ...this.job, worthwhile: () => !this.failure.signal.aborted },
    );
    entry.ETag = ETag;
  }
}

type Content = { Body: Readable; ContentLength: number; ContentMD5: string | undefined };

/** Sends a part as a stream, which the SDK neither copies nor hashes. */
async function send<T>(
  bucket: Bucket,
  part: Part,
  request: (s3: S3, content: Content, options: RequestOptions) => Promise<T>,
) {
  const ContentMD5 = await md5Of(part);
  return bucket.request((s3, options) => {
    const Body = Readable.from(part.read(), { objectMode: false });
    const unreadable = new Promise<never>((_, reject) => Body.on('error', reject));
    return Promise.race([request(s3, { Body, ContentLength: part.length, ContentMD5 }, options), unreadable]);
  });
}

/** The server checks the upload against it, and a bucket with Object Lock takes none without. FIPS mode has no MD5. */
async function md5Of(part: Part): Promise<string | undefined> {
  if (getFips()) return undefined;
  const hash = createHash('md5');
  for await (const slice of part.read()) {
    hash.update(slice);
    // Keeps the other parts moving.
    await breathe();
  }
  return hash.digest('base64');
}
