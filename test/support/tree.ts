import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { dirname } from 'node:path';
import { forDisk, fromText, toText } from '../../src/base/paths';

const onDisk = (root, path) => forDisk(fromText(`${root}/${path}`));

/** A path that ends in `/` is a folder. A value is content, `{ link }`, `{ content, mode }`, or null to delete. */
export function writeTree(root, tree) {
  for (const [path, value] of Object.entries(tree)) {
    const target = onDisk(root, path.replace(/\/$/, ''));
    fs.mkdirSync(onDisk(root, dirname(path)), { recursive: true });
    const present = fs.lstatSync(target, { throwIfNoEntry: false });
    const isFolder = path.endsWith('/');
    const isLink = typeof value?.link === 'string';
    if (value === null || isLink || (present && !(isFolder ? present.isDirectory() : present.isFile()))) {
      fs.rmSync(target, { recursive: true, force: true });
    }
    if (value === null) continue;
    if (isFolder) fs.mkdirSync(target, { recursive: true });
    else if (isLink) fs.symlinkSync(forDisk(fromText(value.link)), target);
    else fs.writeFileSync(target, value.content ?? value);
    if (value.mode !== undefined) fs.chmodSync(target, value.mode);
  }
}

function* walk(root, folder = '') {
  for (const name of fs.readdirSync(onDisk(root, folder), 'latin1').map(toText).sort()) {
    if (name === '.git' || name === '.vio.ini') continue;
    const stats = fs.lstatSync(onDisk(root, folder + name));
    yield [folder + name, stats];
    if (stats.isDirectory()) yield* walk(root, `${folder}${name}/`);
  }
}

const linkAt = (root, path) => toText(fs.readlinkSync(onDisk(root, path), 'latin1'));

/** The literal that `writeTree` takes, with text for content and only the empty folders. */
export function readTree(root) {
  const tree = {};
  for (const [path, stats] of walk(root)) {
    if (stats.isSymbolicLink()) tree[path] = { link: linkAt(root, path) };
    else if (stats.isFile()) tree[path] = fs.readFileSync(onDisk(root, path), 'utf8');
    else if (stats.isDirectory() && fs.readdirSync(onDisk(root, path)).length === 0) tree[`${path}/`] = '';
  }
  return tree;
}

/** All that a checkout promises to bring back. `timeUnit` is in milliseconds, or 0 to leave times out. */
export function fingerprint(root, timeUnit = 1) {
  const digest = (path) =>
    createHash('sha256')
      .update(fs.readFileSync(onDisk(root, path)))
      .digest('hex')
      .slice(0, 16);
  return [...walk(root)].map(([path, stats]) => {
    const content = stats.isFile() ? digest(path) : stats.isSymbolicLink() ? linkAt(root, path) : 'folder';
    const mode = stats.isSymbolicLink() ? 'link' : (stats.mode & 0o7777).toString(8);
    return `${path} ${mode} ${timeUnit && Math.floor(stats.mtimeMs / timeUnit)} ${content}`;
  });
}

/** Absolute paths. */
export function filesIn(root, ending = '') {
  const names = fs.readdirSync(root, { recursive: true, encoding: 'utf8' }).sort();
  return names.map((name) => `${root}/${name}`).filter((path) => path.endsWith(ending) && fs.lstatSync(path).isFile());
}

export function bytesIn(root) {
  return filesIn(root).reduce((sum, path) => sum + fs.statSync(path).size, 0);
}

export function flipByte(path, at = fs.statSync(path).size >> 1) {
  const bytes = fs.readFileSync(path);
  bytes[at] ^= 0x10;
  fs.writeFileSync(path, bytes);
}
