#!/usr/bin/env node
// Runs the bundle from the bytecode that an earlier run saved, which takes a third off the time of a small command.
const fs = require('node:fs');
const { createRequire } = require('node:module');
const { dirname, join } = require('node:path');
const { Script } = require('node:vm');
const { crc32 } = require('node:zlib');

const filename = require.resolve('../dist/cli.js');
const source = fs.readFileSync(filename, 'utf8');

// Only the functions that ran get saved, so the everyday commands have a file each. V8 checks little more than the
// source's length, so the name also says which bundle and which Node the bytecode is for.
const command = process.argv.find((word) => /^(status|commit|log|diff|checkout)$/.test(word)) ?? 'other';
const name = `${source.slice(3, 19)}-${process.version}-${fs.statSync(process.execPath).size}-${command}.code`;
const saved = join(attempt(cacheFolder) ?? dirname(filename), name);

const cachedData = fs.existsSync(saved) ? attempt(load) : undefined;
const script = new Script(source, { filename, cachedData });
if (!cachedData || script.cachedDataRejected) process.on('exit', (status) => status === 0 && attempt(save));
script.runInThisContext()(createRequire(filename), dirname(filename));

/** Beside the bundle if that is the user's own, since bytecode is trusted as the bundle is. */
function cacheFolder() {
  if (fs.statSync(dirname(filename)).uid === process.getuid?.()) return dirname(filename);
  return join(process.env.XDG_CACHE_HOME || join(require('node:os').homedir(), '.cache'), 'vio');
}

/** V8 runs damaged bytecode and crashes, so the file ends in a CRC-32. Undefined if that does not match. */
function load() {
  const bytes = fs.readFileSync(saved);
  const bytecode = bytes.subarray(0, -4);
  return bytecode.length > 0 && checksumOf(bytecode).equals(bytes.subarray(-4)) ? bytecode : undefined;
}

function checksumOf(bytecode) {
  const checksum = Buffer.alloc(4);
  checksum.writeUInt32LE(crc32(bytecode));
  return checksum;
}

function save() {
  const bytecode = script.createCachedData();
  const temporary = `${saved}.${process.pid}.code`;
  try {
    fs.mkdirSync(dirname(saved), { recursive: true });
    fs.writeFileSync(temporary, Buffer.concat([bytecode, checksumOf(bytecode)]), { flag: 'wx', flush: true });
    fs.renameSync(temporary, saved);
  } finally {
    fs.rmSync(temporary, { force: true });
  }
}

/** Without the bytecode, vio only starts more slowly. */
function attempt(action) {
  try {
    return action();
  } catch {
    return undefined;
  }
}
