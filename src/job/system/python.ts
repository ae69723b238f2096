import { homedir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { namesIn } from '../../base/local-files';
import type { Packages } from '../../history/packages';
import { type Environment, isEnvironment } from './find-environment';
import { textOf } from './text-of';

export interface Python {
  /** With its patch level where the disk tells it. Undefined in a conda environment without Python. */
  version: string | undefined;
  packages: Packages;
  /** Where it imports from, in the order in which it looks. */
  siteFolders: string[];
}

/** Reads names of files and a few small ones. It starts no program, since an import of some packages takes seconds. */
export function readPython(environment: Environment, env: NodeJS.ProcessEnv): Python {
  const { prefix } = environment;
  const config = textOf(join(prefix, 'pyvenv.cfg'));
  const conda = condaPackages(prefix);
  const version = versionOf(environment, config, conda);
  const siteFolders = findSiteFolders(prefix, config, version?.split('.', 2).join('.'), env);
  // pip may have replaced one of conda's packages, and then its version is the one that is imported.
  const installed = siteFolders.toReversed().flatMap(sitePackages);
  return { version, packages: new Map([...conda, ...installed]), siteFolders };
}

function versionOf({ prefix, interpreter = '' }: Environment, config: string, conda: Packages): string | undefined {
  const stated = /^version(?:_info)? *= *(\d+\.\d+(?:\.\d+)?)/m.exec(config)?.[1] ?? conda.get('python');
  if (stated) return stated;
  const minorIn = (name: string) => /^(?:python|pypy)(\d+\.\d+)/.exec(name)?.[1];
  const minor = minorIn(basename(interpreter)) ?? namesIn(join(prefix, 'lib')).map(minorIn).findLast(Boolean);
  const header = minor ? textOf(join(prefix, 'include', `python${minor}`, 'patchlevel.h')) : '';
  return /define PY_VERSION\s+"([^"]+)"/.exec(header)?.[1] ?? minor;
}

function findSiteFolders(prefix: string, config: string, minor: string | undefined, env: NodeJS.ProcessEnv): string[] {
  if (!minor) return [];
  const under = (top: string) =>
    ['lib', 'lib64'].flatMap((lib) =>
      [`python${minor}`, `python${minor}t`, `pypy${minor}`].map((python) => join(top, lib, python, 'site-packages')),
    );
  // Debian and Fedora keep pip's packages for the system's Python under /usr/local.
  const installation = (top: string) =>
    isEnvironment(top)
      ? under(top)
      : [
          ...under(join(top, 'local')),
          join(top, 'local', 'lib', `python${minor}`, 'dist-packages'),
          ...under(top),
          join(top, 'lib', 'python3', 'dist-packages'),
        ];
  const user = env.PYTHONNOUSERSITE ? [] : under(env.PYTHONUSERBASE || join(homedir(), '.local'));
  if (!config) return [...user, ...installation(prefix)];
  const base = /^home *= *(.+)$/m.exec(config)?.[1]?.trim();
  const seesSystem = base && /^include-system-site-packages *= *true/im.test(config);
  return seesSystem ? [...under(prefix), ...user, ...installation(dirname(base))] : under(prefix);
}

/** Each has a file `NAME-VERSION-BUILD.json`. */
function condaPackages(prefix: string): Packages {
  const matches = namesIn(join(prefix, 'conda-meta')).map((file) => /^(.+)-([^-]+)-[^-]+\.json$/.exec(file));
  return new Map(matches.flatMap((match) => (match ? [[normalName(match[1]!), match[2]!] as const] : [])));
}

/** Each has `NAME-VERSION.dist-info`, or from older tools `NAME[-VERSION[-pyX.Y]].egg-info`. */
function sitePackages(folder: string): [name: string, version: string][] {
  return namesIn(folder).flatMap((file) => {
    // pip leaves folders that start with `~` behind when it is interrupted.
    const [, name, named] = /^([^~].*?)(?:-(\d[^-]*)(?:-py.*)?)?\.(?:dist-info|egg-info|egg)$/.exec(file) ?? [];
    if (!name) return [];
    const metadata = () => textOf(join(folder, file, 'PKG-INFO')) || textOf(join(folder, file));
    return [[normalName(name), named ?? /^Version: *(\S+)/m.exec(metadata())?.[1] ?? 'unknown']];
  });
}

/** As on PyPI, where `Typing_Extensions` and `typing-extensions` are one package. */
function normalName(name: string): string {
  return name.toLowerCase().replace(/(?<=.)[-_.]+/g, '-');
}

/** The files by which `pip install -e` leads imports to a project's folder, each with its text. */
export function editableInstalls({ siteFolders }: Python): { name: string; text: string }[] {
  return siteFolders.flatMap((folder) =>
    namesIn(folder)
      .filter((file) => /\.pth$|\.egg-link$|^(__editable__|_editable_impl).*\.py$/.test(file))
      .map((name) => ({ name, text: textOf(join(folder, name)) })),
  );
}
