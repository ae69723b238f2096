import picomatch from 'picomatch';
import type { Config } from '../project/config';
import { isSecret } from '../values/secrets';

const KEPT = [
  'SLURM_JOB_ID',
  'SLURM_ARRAY_JOB_ID',
  'SLURM_ARRAY_TASK_ID',
  'SLURM_CPUS_PER_TASK',
  'PYTHONPATH',
  'CUDA_VISIBLE_DEVICES',
  '{OMP,MKL,OPENBLAS,NUMEXPR,JULIA,RAYON}_NUM_THREADS',
  'VECLIB_MAXIMUM_THREADS',
];

/** The variables that a record keeps. One that looks like a secret is kept only if it is named outright. */
export function recordedEnvironment(config: Config, env: NodeJS.ProcessEnv): Record<string, string> {
  const listed = config.list('run.env');
  const isListed = picomatch([...KEPT, ...listed], { nonegate: true });
  const variables = Object.entries(env) as [string, string][];
  return Object.fromEntries(
    variables.filter(([name, value]) => listed.includes(name) || (isListed(name) && !isSecret(name, value))).sort(),
  );
}

/** Of a recorded environment, what a rerun sets again: not the job's id or the devices that it was given. */
export function repeatableEnvironment(recorded: Record<string, string>): Record<string, string> {
  return Object.fromEntries(Object.entries(recorded).filter(([name]) => !/JOB_ID$|_VISIBLE_DEVICES$/.test(name)));
}
