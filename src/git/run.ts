import { simpleGit } from 'simple-git';
import { VioError } from '../base/errors';

export interface GitOptions {
  /** Added to the inherited environment; `undefined` removes a variable. */
  env?: Record<string, string | undefined>;
  input?: Buffer | string;
  signal?: AbortSignal;
  /** Kills git after this many milliseconds without output. */
  silenceLimit?: number;
}

export interface GitResult {
  status: number;
  stdout: Buffer;
  stderr: string;
}

/** For commands in another repository than the one that these variables, if set, point to. */
export const OTHER_REPOSITORY = {
  GIT_DIR: undefined,
  GIT_WORK_TREE: undefined,
  GIT_INDEX_FILE: undefined,
  GIT_COMMON_DIR: undefined,
  GIT_OBJECT_DIRECTORY: undefined,
  GIT_ALTERNATE_OBJECT_DIRECTORIES: undefined,
};

/** Runs git and returns its output as bytes. Any status but 0 is an error. */
export async function git(folder: string, args: string[], options?: GitOptions): Promise<Buffer> {
  const { status, stdout, stderr } = await tryGit(folder, args, options);
  if (status === 0) return stdout;
  const command = args.find((word) => /^[a-z-]+$/.test(word) && !word.startsWith('-'));
  throw new VioError('failed', `git ${command} failed: ${stderr.split('\n')[0] || `exit status ${status}`}`);
}

/** Runs git and leaves its status to the caller. */
export async function tryGit(folder: string, args: string[], options: GitOptions = {}): Promise<GitResult> {
  const variables = Object.entries({ ...process.env, LC_ALL: 'C', GIT_OPTIONAL_LOCKS: '0', ...options.env });
  const env = Object.fromEntries(variables.filter(([, value]) => value !== undefined));
  let result: GitResult | undefined;
  const client = simpleGit({
    baseDir: folder,
    abort: options.signal,
    timeout: options.silenceLimit ? { block: options.silenceLimit } : undefined,
    completion: { onClose: true, onExit: options.silenceLimit ? 1000 : false },
    input: () => options.input,
    // The environment is the user's own, and git must behave under vio as it does in their shell.
    allowEnvironment: Object.keys(env),
    allowConfig: configuredKeys(args, env),
    unsafe: { allowUnsafeConfigEnvCount: true, allowUnsafeConfigPaths: true },
    // The only place where simple-git shows the exit status and the undecoded output.
    errors(error, { exitCode, stdOut, stdErr }) {
      if (error instanceof Error && 'plugin' in error) return error;
      result = { status: exitCode ?? 1, stdout: Buffer.concat(stdOut.splice(0)), stderr: stdErr.join('').trim() };
      return undefined;
    },
  });
  // simple-git waits 50 ms after a command that printed nothing, unless it has seen a data event.
  client.env(env).outputHandler((_, stdout) => queueMicrotask(() => stdout.emit('data', Buffer.alloc(0))));
  try {
    await client.raw(args);
  } catch (error) {
    options.signal?.throwIfAborted();
    const kind = (error as { plugin?: string }).plugin === 'timeout' ? 'transient' : 'failed';
    throw new VioError(kind, `Cannot run git: ${(error as Error).message}`, { cause: error });
  }
  if (!result || (result.status < 0 && result.stderr.includes('ENOENT'))) {
    throw gitNotFound();
  }
  return result;
}

export function gitNotFound(): VioError {
  return new VioError('failed', 'git was not found.', { hint: 'Install git, or add it to PATH.' });
}

function configuredKeys(args: string[], env: NodeJS.ProcessEnv): string[] {
  const flags = args.filter((_, position) => args[position - 1] === '-c').map((setting) => setting.split('=')[0]!);
  const variables = Object.keys(env).filter((name) => name.startsWith('GIT_CONFIG_KEY_'));
  const written = args.includes('config') ? args.filter((word) => /^[\w-]+(\..+)?\.[\w-]+$/.test(word)) : [];
  return [...flags, ...written, ...variables.map((name) => env[name]!)];
}
