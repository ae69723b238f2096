import fs from 'node:fs';
import { join } from 'node:path';
import { gpuModels, readSetup } from '../../src/job/system/system';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { writeTree } from '../support/tree';

const SITE = 'lib/python3.11/site-packages';

/** Laid out as venv does it. Its Python is a shell, so that the tests need no other. */
function makeVenv(folder, packages) {
  const installed = Object.fromEntries(packages.map((name) => [`${SITE}/${name}.dist-info/METADATA`, '']));
  writeTree(folder, {
    'pyvenv.cfg': 'version_info = 3.11.4.final.0\n',
    'bin/python': { link: '/bin/sh' },
    ...installed,
  });
  return folder;
}

test("the packages are those of the command's own interpreter, or else of the active environment", () => {
  const project = scratch();
  makeVenv(join(project, '.venv'), ['Typing_Extensions-4.1']);
  const active = makeVenv(scratch(), ['active-1']);
  const conda = scratch();
  writeTree(join(conda, 'envs/ml'), {
    'conda-meta/python-3.11.9-h1_0.json': '',
    'conda-meta/cuda-toolkit-12.1-0.json': '',
    'conda-meta/numpy-1.0-py311_0.json': '',
    [`${SITE}/numpy-2.0.dist-info/METADATA`]: '',
    [`${SITE}/old.egg-info/PKG-INFO`]: 'Name: old\nVersion: 0.3\n',
  });
  fs.writeFileSync(join(project, 'train'), `#!${project}/.venv/bin/python\n`, { mode: 0o755 });
  const env = { PATH: `${active}/bin:/bin`, VIRTUAL_ENV: active, CONDA_EXE: join(conda, 'bin/conda') };
  const packagesOf = (...command) => Object.fromEntries(readSetup(command, project, env).packages);

  const own = { 'typing-extensions': '4.1' };
  expect(packagesOf('.venv/bin/python', 'train.py')).toEqual(own);
  expect(packagesOf('uv', 'run', 'python', 'train.py')).toEqual(own);
  expect(packagesOf('./train')).toEqual(own);
  expect(packagesOf('sh', '-c', '. .venv/bin/activate && python train.py')).toEqual(own);
  expect(packagesOf('python', 'train.py')).toEqual({ active: '1' });
  expect(packagesOf('sh', 'job.sh')).toEqual({ active: '1' });
  const inConda = { python: '3.11.9', 'cuda-toolkit': '12.1', numpy: '2.0', old: '0.3' };
  expect(packagesOf('conda', 'run', '-n', 'ml', 'python')).toEqual(inConda);
  expect(readSetup(['sh', 'job.sh'], project, { PATH: '/bin' }).system.python).toBeUndefined();
});

test("GPUs are named by their drivers' files", () => {
  const top = scratch();
  const information = 'Model: \t\t NVIDIA A100-SXM4-80GB\nIRQ:   \t\t 42\n';
  writeTree(top, {
    'proc/driver/nvidia/gpus/0000:07:00.0/information': information,
    'proc/driver/nvidia/gpus/0000:0f:00.0/information': information,
    'sys/class/drm/card0/device/product_name': 'AMD Instinct MI210\n',
  });
  expect([gpuModels(top), gpuModels(scratch())]).toEqual(['AMD Instinct MI210, NVIDIA A100-SXM4-80GB', '']);
});

test('diff shows the packages that differ, and rerun warns of them and of an editable install', () => {
  const repo = Repo.create();
  const venv = makeVenv(join(repo.root, '.venv'), ['numpy-1.26.4', 'torch-2.3']);
  const first = repo.json('run', '--', '.venv/bin/python', '-c', 'echo 1 > out');
  expect(first.run.system).toMatchObject({ python: '3.11.4', os: expect.stringMatching(/\w/) });
  expect(repo.vio('rerun', first.id, '--check')).toMatchObject({
    status: 0,
    stderr: expect.not.stringMatching(/differs/),
  });
  expect(repo.paths('latest')).toEqual(['out']);

  fs.renameSync(join(venv, SITE, 'numpy-1.26.4.dist-info'), join(venv, SITE, 'numpy-2.0.0.dist-info'));
  writeTree(venv, { [`${SITE}/__editable__.mine-0.1.pth`]: `${repo.root}/src\n` });
  const { stderr } = repo.vio('rerun', first.id);
  expect(stderr).toContain("differs from the original's: numpy 1.26.4 -> 2.0.0.");
  expect(stderr).toContain('An editable install (__editable__.mine-0.1.pth) imports from your worktree');
  expect(repo.ok('diff', first.id, 'latest')).toContain('Environment\n  numpy  1.26.4 -> 2.0.0\n');
});
