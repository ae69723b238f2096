import { type ChildProcess, type SpawnOptions, type StdioOptions, spawn, spawnSync } from 'node:child_process';

/** vio's own small helpers are found whatever the user's PATH is, and keep no folder in use. */
const SETTINGS = { cwd: '/', env: { PATH: `/usr/bin:/bin:${process.env.PATH ?? ''}` } };

/** Starts a shell script. If that fails, the child emits `close` without output, and the run goes on without it. */
export function startScript(script: string, options: Pick<SpawnOptions, 'stdio' | 'detached'>): ChildProcess {
  const child = spawn('/bin/sh', ['-c', script], { ...SETTINGS, ...options });
  child.on('error', () => {});
  child.stdin?.on('error', () => {});
  return child;
}

/** The next piece that a script prints, or '' if it ends first. */
export function nextOutput(script: ChildProcess): Promise<string> {
  return new Promise((resolve) => {
    script.stdout?.once('data', (bytes) => resolve(String(bytes)));
    script.once('close', () => resolve(''));
  });
}

/** Runs a standard program to its end. Returns what it printed, or undefined if it failed. */
export function runProgram(program: string, args: string[], stdin: number | 'ignore' = 'ignore'): string | undefined {
  const stdio: StdioOptions = [stdin, 'pipe', 'ignore'];
  const { status, stdout } = spawnSync(program, args, { ...SETTINGS, stdio, encoding: 'utf8' });
  return status === 0 ? stdout.trim() : undefined;
}
