import { spawn } from 'node:child_process';
import { cannot, VioError } from './errors';

/**
 * Runs a command line that the user gave, as git runs a helper: through the shell, with the files as further arguments
 * that the shell does not read. Returns its exit status.
 */
export async function runWithFiles(command: string, files: string[], stdout: number | 'inherit'): Promise<number> {
  const status = await new Promise<number>((resolve, reject) => {
    spawn('sh', ['-c', `${command} "$@"`, 'sh', ...files], { stdio: ['inherit', stdout, 'inherit'] })
      .on('error', (error) => reject(cannot('start a shell', error)))
      .on('close', (code) => resolve(code ?? 1));
  });
  if (status !== 126 && status !== 127) return status;
  throw new VioError('failed', `Cannot run ${command}.`, { hint: 'Check its name, and that it is on PATH.' });
}
