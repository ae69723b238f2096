import type { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import type { ListMultipartUploadsRequest, ServerSideEncryption, StorageClass } from '@aws-sdk/client-s3';
import { copyBytes } from '../../src/base/bytes';
import { mapConcurrently } from '../../src/base/concurrency';
import { VioError } from '../../src/base/errors';
import { hideCredentials } from '../address';
import {
  type BackendOptions,
  type Body,
  isKey,
  missingObject,
  type ObjectInfo,
  type Range,
  type RemoteBackend,
} from '../backend';
import { retry } from '../retry';
import { Bucket } from './bucket';
import { configureClients } from './client';
import { hasReason, isForbidden } from './errors';
import { PART_PLAN, type PartPlan } from './parts';
import { upload } from './upload';

export async function openS3(location: string, options: BackendOptions, plan = PART_PLAN): Promise<RemoteBackend> {
  const [, name, path = ''] = /^s3:\/\/(\w[\w.-]*)(?:\/(.*))?$/.exec(location) ?? [];
  const folders = path.split('/').filter(Boolean);
  if (!name || folders.some((folder) => folder === '.' || folder === '..')) {
    throw new VioError('usage', `${hideCredentials(location)} is not an S3 address.`, {
      hint: 'Write s3://bucket/prefix. Credentials come from AWS_* variables or a profile.',
    });
  }
  const address = ['s3:/', name, ...folders].join('/');
  const prefix = folders.map((folder) => `${folder}/`).join('');
  return new S3Backend(address, new Bucket(await configureClients(options.s3), name, address), prefix, options, plan);
}

class S3Backend implements RemoteBackend {
  constructor(
    readonly address: string,
    readonly link: Bucket,
    private readonly prefix: string,
    private readonly options: BackendOptions,
    private readonly plan: PartPlan,
  ) {}

  /** A prefix needs no making, so this only checks that the bucket exists and may be used. */
  async create(): Promise<void> {
    await this.firstKeyWith(this.prefix);
  }

  put(key: string, body: Body): Promise<void> {
    const { s3: { storageClass, sse, kmsKeyId } = {}, cacheFolder, signal, patience } = this.options;
    const target = {
      ...this.object(key),
      // The other objects are small and often read, which the cheaper classes charge for.
      StorageClass: key.endsWith('.tar.zst') ? (storageClass as StorageClass) : undefined,
      ServerSideEncryption: (sse ?? (kmsKeyId && 'aws:kms')) as ServerSideEncryption | undefined,
      SSEKMSKeyId: kmsKeyId,
    };
    const job = { bucket: this.link, target, plan: this.plan, scratchFolder: cacheFolder, signal };
    return upload({ ...job, attempts: patience?.attempts }, body);
  }

  async get(key: string, range?: Range, into?: Buffer): Promise<Buffer> {
    // HTTP has no empty range, so at least one byte is asked for.
    const Range = range && `bytes=${range.offset}-${range.offset + Math.max(1, range.length) - 1}`;
    try {
      return await this.link.request(async (s3, options) => {
        const { Body, ContentLength, ContentRange } = await s3.getObject({ ...this.object(key), Range }, options);
        const bytes = await collect(Body as Readable, ContentLength, into);
        // A server that ignores the range sends the whole object.
        const start = ContentRange ? 0 : (range?.offset ?? 0);
        return range ? bytes.subarray(start, start + range.length) : bytes;
      });
    } catch (error) {
      if (hasReason(error, 'InvalidRange')) return Buffer.alloc(0);
      const isMissing = hasReason(error, 'NoSuchKey') || (isForbidden(error) && (await this.isUnlisted(key)));
      throw isMissing ? missingObject(key, this.address) : error;
    }
  }

  async stat(key: string): Promise<ObjectInfo | undefined> {
    try {
      const found = await this.link.request((s3, options) => s3.headObject(this.object(key), options));
      return describe(key, found.ContentLength, found.LastModified);
    } catch (error) {
      if (isForbidden(error) && (await this.isUnlisted(key))) return undefined;
      // An answer to HEAD has no body, so a missing bucket looks like a missing object. A listing names the cause.
      if (!this.link.isKnownToExist && hasReason(error, 'NotFound', 'Unknown')) await this.create();
      if (hasReason(error, 'NotFound', 'NoSuchKey')) return undefined;
      throw error;
    }
  }

  async list(folder: string, suffix = ''): Promise<ObjectInfo[]> {
    const objects: ObjectInfo[] = [];
    let ContinuationToken: string | undefined;
    do {
      const input = { Bucket: this.link.name, Prefix: this.prefix + folder, ContinuationToken };
      const ask = () => this.link.request((s3, options) => s3.listObjectsV2(input, options));
      // A later page is tried again by itself, or a long listing might never get through a throttle.
      const page = await (ContinuationToken
        ? retry(ask, { signal: this.options.signal, attempts: this.options.patience?.attempts })
        : ask());
      for (const { Key = '', Size, LastModified } of page.Contents ?? []) {
        const key = Key.slice(this.prefix.length);
        if (key.endsWith(suffix) && isKey(key)) objects.push(describe(key, Size, LastModified));
      }
      ContinuationToken = page.NextContinuationToken;
      if (page.IsTruncated && !ContinuationToken) {
        throw new VioError('failed', `${this.address} cut a listing short and gave no way to go on.`, {
          hint: 'vio needs a server with ListObjectsV2.',
        });
      }
    } while (ContinuationToken);
    return objects;
  }

  async delete(key: string): Promise<void> {
    await this.link.request((s3, options) => s3.deleteObject(this.object(key), options)).catch(ignoring('NoSuchKey'));
  }

  async flush(): Promise<void> {}

  async sweep(before: number): Promise<number> {
    const Bucket = this.link.name;
    const stale: { Key: string; UploadId: string | undefined }[] = [];
    for (let markers: { KeyMarker?: string; UploadIdMarker?: string } | undefined = {}; markers; ) {
      const input: ListMultipartUploadsRequest = { Bucket, Prefix: this.prefix, ...markers };
      const page = await this.link.request((s3, options) => s3.listMultipartUploads(input, options));
      for (const { Key = '', UploadId, Initiated } of page.Uploads ?? []) {
        if (Number(Initiated) < before && isKey(Key.slice(this.prefix.length))) stale.push({ Key, UploadId });
      }
      const { IsTruncated, NextKeyMarker: KeyMarker, NextUploadIdMarker: UploadIdMarker } = page;
      markers = IsTruncated && KeyMarker ? { KeyMarker, UploadIdMarker } : undefined;
    }
    await mapConcurrently(stale, 8, (one) =>
      this.link
        .request((s3, options) => s3.abortMultipartUpload({ Bucket, ...one }, options))
        .catch(ignoring('NoSuchUpload')),
    );
    return stale.length;
  }

  locate(key: string): string {
    return `${this.address}/${key}`;
  }

  async close(): Promise<void> {
    this.link.close();
  }

  /** Under a policy that allows listing only a prefix, a server may answer 403 for a key that is simply absent. */
  private async isUnlisted(key: string): Promise<boolean> {
    return (await this.firstKeyWith(this.prefix + key)) !== this.prefix + key;
  }

  private async firstKeyWith(Prefix: string): Promise<string | undefined> {
    const input = { Bucket: this.link.name, Prefix, MaxKeys: 1 };
    return (await this.link.request((s3, options) => s3.listObjectsV2(input, options))).Contents?.[0]?.Key;
  }

  private object(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.link.name, Key: this.prefix + key };
  }
}

/** In whole seconds, which is all that HEAD tells, so that `stat` and `list` agree. */
function describe(key: string, size = 0, written?: Date): ObjectInfo {
  return { key, size, time: Math.floor(Number(written ?? 0) / 1000) * 1000 };
}

async function collect(body: Readable, length: number | undefined, into?: Buffer): Promise<Buffer> {
  if (length === undefined) return Buffer.concat(await body.toArray());
  const bytes = into && length <= into.length ? into.subarray(0, length) : Buffer.allocUnsafe(length);
  let filled = 0;
  body.on('data', (piece: Buffer) => {
    filled += copyBytes(piece.subarray(0, length - filled), bytes, filled);
  });
  await finished(body);
  if (filled < length) throw new VioError('transient', 'A download from S3 ended early.');
  return bytes;
}

function ignoring(reason: string): (error: unknown) => void {
  return (error) => {
    if (!hasReason(error, reason)) throw error;
  };
}
