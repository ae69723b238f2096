import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import * as library from '../../src';
import { Project } from '../../src/project/project';
import { scratch } from './scratch';
import { readTree, writeTree } from './tree';

export const BIN = join(__dirname, '../../bin/vio.js');

/** A real git repository with one commit, and vio in it: as the built program, or in this process. */
export class Repo {
  env = {};
  warnings = [];
  bin = BIN;
  spawnOptions = {};

  constructor(public root = scratch()) {}

  static create({ tracked = {}, files = {}, init = [] } = {}) {
    const repo = new Repo();
    repo.git('init', '-q', '--template=', ...init);
    repo.write(tracked).git('add', '.');
    repo.git('commit', '-q', '--allow-empty', '-m', 'Start');
    return repo.write(files);
  }

  get store() {
    return join(this.root, '.git/vio/store');
  }

  clone() {
    const other = new Repo();
    other.git('clone', '-q', '--template=', this.root, '.');
    other.env = { ...this.env };
    return other;
  }

  git(...args) {
    return execFileSync('git', args, { cwd: this.root, encoding: 'utf8', stdio: 'pipe', env: process.env }).trim();
  }

  write(tree) {
    writeTree(this.root, tree);
    return this;
  }

  read(path) {
    return readFileSync(join(this.root, path), 'utf8');
  }

  tree() {
    return readTree(this.root);
  }

  /** No outcome may be a stack trace, or a warning of Node's. */
  vio(...args) {
    const result = spawnSync(process.execPath, [this.bin, ...args], {
      ...this.options(),
      maxBuffer: 1 << 30,
      timeout: 100_000,
    });
    const [stdout, stderr] = [String(result.stdout), String(result.stderr)];
    expect(stderr).not.toMatch(/^\s+at .*:\d+|^\(node:\d+\)/m);
    return { status: result.status, stdout, stderr, bytes: result.stdout };
  }

  ok(...args) {
    const { status, stdout, stderr } = this.vio(...args);
    if (status !== 0) throw new Error(`vio ${args.join(' ')} exited ${status}:\n${stderr}`);
    return stdout;
  }

  json(command, ...args) {
    return JSON.parse(this.ok(command, '--json', ...args));
  }

  /** Returns stderr. */
  fails(status, ...args) {
    const result = this.vio(...args);
    expect([result.status, result.stderr]).toEqual([status, expect.stringMatching(/\S/)]);
    return result.stderr;
  }

  paths(ref, ...args) {
    return this.json('ls', ref, ...args).flatMap(({ type, path }) => (type === 'dir' ? [] : path));
  }

  /** Without waiting, as tests with a server in this process must. */
  start(...args) {
    const child = spawn(process.execPath, [this.bin, ...args], {
      ...this.options(),
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr']) child[name].on('data', (piece) => (output[name] += piece));
    const ended = new Promise((resolve) =>
      child.on('close', (status, signal) => resolve({ status, signal, ...output })),
    );
    return { child, output, ended };
  }

  async later(...args) {
    const { status, stdout, stderr } = await this.start(...args).ended;
    if (status !== 0) throw new Error(`vio ${args.join(' ')} exited ${status}:\n${stderr}`);
    return stdout;
  }

  get settings() {
    return { folder: this.root, store: this.env.VIO_STORE, warn: (message) => this.warnings.push(message) };
  }

  with(use) {
    return Project.with(this.settings, use);
  }

  withStore(use) {
    return this.with(async (project) => use(await project.stores.open('write'), project));
  }

  /** Returns the id. */
  async commit(files = {}, options = {}) {
    this.write(files);
    return (await library.commit({ ...this.settings, ...options })).snapshot.id;
  }

  checkout(ref, options = {}) {
    return library.checkout(ref, { ...this.settings, ...options });
  }

  /** Returns a new folder with the snapshot in it. */
  async restore(ref) {
    const to = scratch();
    expect((await this.checkout(ref, { to })).failed).toEqual([]);
    return to;
  }

  log(options = {}) {
    return library.log({ ...this.settings, ...options });
  }

  private options() {
    return { cwd: this.root, env: { ...process.env, ...this.env }, ...this.spawnOptions };
  }
}

/** Clones that all use one new store in a folder. */
export function sharing(count, options = {}) {
  const first = Repo.create(options);
  const store = join(scratch(), 'store');
  first.ok('push', store);
  first.env.VIO_STORE = store;
  return [first, ...Array.from({ length: count - 1 }, () => first.clone())];
}

export async function until(condition) {
  for (let tries = 0; !(await condition()); tries++) {
    if (tries > 12_000) throw new Error(`Still false: ${condition}`);
    await sleep(5);
  }
}
