import type { Content } from '../../base/content';
import { MiB } from '../../base/limits';
import { extensionOf } from '../../values/formats';
import { type ContentDiff, Malformed, sizeChange } from '../result';
import type { Tolerance } from '../tolerance';
import { describePixels, measurePixels } from './pixels';
import { decodePng } from './png';

/** How PNG, JPEG, GIF, WebP, BMP, TIFF and SVG start. It keeps a misnamed file from image-size's many other parsers. */
const SIGNATURE = /^(\x89PNG|\xff\xd8\xff|GIF8|RIFF....WEBP|BM|II\*|MM.\*|(\xef\xbb\xbf)?\s*<)/s;

/** Two PNG images of equal dimensions are compared by their pixels. Other images are only measured. */
export async function compareImages(
  before: Content | undefined,
  after: Content | undefined,
  tolerance: Tolerance,
): Promise<ContentDiff> {
  const old = before && (await measure(before));
  const current = after && (await measure(after));
  const details = { before: old?.size, after: current?.size };
  const bytes = sizeChange(before?.size, after?.size);
  const differs = (...lines: string[]): ContentDiff => ({ format: 'image', same: false, lines, details });
  if (!old || !current) return differs(`Image: ${(old ?? current)!.dimensions}, ${bytes}`);
  if (old.dimensions !== current.dimensions) {
    return differs(`Images differ: ${old.dimensions} -> ${current.dimensions}, ${bytes}`);
  }

  const summary = `Images differ: ${old.dimensions} in both, ${bytes}`;
  if (!old.isPng || !current.isPng) return differs(summary);
  try {
    const pixels = measurePixels(await decodePng(before), await decodePng(after), tolerance);
    const same = pixels.changed === 0;
    const lines = same ? [] : [summary, describePixels(pixels)];
    return { format: 'image', same, lines, details: { ...details, pixels } };
  } catch (error) {
    if (!(error instanceof Malformed)) throw error;
    return differs(`Not compared by pixels: ${error.message}.`, summary);
  }
}

async function measure(content: Content) {
  const { imageSize } = await import('image-size');
  const head = await content.read(0, Math.min(content.size, extensionOf(content.path) === 'svg' ? 4096 : MiB));
  const opening = head.toString('latin1', 0, 64);
  if (!SIGNATURE.test(opening)) throw new Malformed('it does not start as an image does');
  try {
    const { width, height } = imageSize(head);
    const size = { width, height, bytes: content.size };
    return { size, dimensions: `${width}x${height}`, isPng: opening.startsWith('\x89PNG') };
  } catch {
    throw new Malformed('its dimensions cannot be read');
  }
}
