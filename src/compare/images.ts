import type { Content } from '../base/content';
import { MiB } from '../base/limits';
import { extensionOf } from '../values/formats';
import { type ContentDiff, Malformed, sizeChange } from './result';

/** Checked first, so that a misnamed file never reaches one of image-size's many other parsers. */
const SIGNATURE = /^(\x89PNG|\xff\xd8\xff|GIF8|RIFF....WEBP|BM|II\*|MM.\*|(\xef\xbb\xbf)?\s*<)/s;

/** Pixels are not compared, so two images are never the same. */
export async function compareImages(before: Content | undefined, after: Content | undefined): Promise<ContentDiff> {
  const [a, b] = [before && (await measure(before)), after && (await measure(after))];
  const [from, to] = [a, b].map((image) => image && `${image.width}x${image.height}`);
  const dimensions = from && to ? (from === to ? `${from} in both` : `${from} -> ${to}`) : (from ?? to);
  const lines = [`Image${a && b ? 's differ' : ''}: ${dimensions}, ${sizeChange(a?.bytes, b?.bytes)}`];
  return { format: 'image', same: false, lines, details: { before: a, after: b } };
}

async function measure(content: Content) {
  const { imageSize } = await import('image-size');
  const head = await content.read(0, Math.min(content.size, extensionOf(content.path) === 'svg' ? 4096 : MiB));
  if (!SIGNATURE.test(head.toString('latin1', 0, 64))) throw new Malformed('it does not start as an image does');
  try {
    const { width, height } = imageSize(head);
    return { width, height, bytes: content.size };
  } catch {
    throw new Malformed('its dimensions cannot be read');
  }
}
