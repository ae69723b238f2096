import { writeFileSync } from 'node:fs';
import os from 'node:os';
import { join } from 'node:path';
import { namesIn } from '../../base/local-files';
import { formatPackages, PACKAGES_FILE, type Setup } from '../../history/packages';
import type { Journal } from '../journal/journal';
import { findEnvironment } from './find-environment';
import { type Python, readPython } from './python';
import { textOf } from './text-of';

const NVIDIA_GPUS = '/proc/driver/nvidia/gpus';
const GRAPHICS_CARDS = '/sys/class/drm';

/** What a command is about to run with. */
export function readSetup(command: string[], folder: string, env: NodeJS.ProcessEnv): Setup & { python?: Python } {
  const environment = findEnvironment(command, folder, env);
  const python = environment && readPython(environment, env);
  const facts = { os: operatingSystem(), cpu: os.cpus()[0]?.model.trim(), gpu: gpuModels(), python: python?.version };
  const known = Object.entries(facts).filter((fact): fact is [string, string] => Boolean(fact[1]));
  return { system: Object.fromEntries(known), packages: python?.packages ?? new Map(), python };
}

/** Puts the list of packages into the journal, and returns the rest for the record. */
export function noteSetup(journal: Journal, command: string[], folder: string, env: NodeJS.ProcessEnv) {
  const { system, packages } = readSetup(command, folder, env);
  try {
    if (packages.size > 0) writeFileSync(join(journal.folder, PACKAGES_FILE), formatPackages(packages));
  } catch {
    // A full disk must not stop the run.
  }
  return system;
}

/** Without the kernel's version, which differs between the nodes of one cluster. */
function operatingSystem(): string {
  const linux = /^PRETTY_NAME=["']?([^"'\n]+)/m.exec(textOf('/etc/os-release'))?.[1];
  const plist = textOf('/System/Library/CoreServices/SystemVersion.plist');
  const mac = /<key>ProductVersion<\/key>\s*<string>([^<]+)/.exec(plist)?.[1];
  return `${linux ?? (mac ? `macOS ${mac}` : os.type())} ${os.machine()}`;
}

/** NVIDIA's and AMD's drivers name their cards in files. An Apple GPU is part of the CPU's model. */
export function gpuModels(top = '/'): string {
  const each = (folder: string, file: string) =>
    namesIn(join(top, folder)).map((name) => textOf(join(top, folder, name, file)));
  const nvidia = each(NVIDIA_GPUS, 'information').map((text) => /^Model:\s*(.+)/m.exec(text)?.[1] ?? '');
  const models = [...nvidia, ...each(GRAPHICS_CARDS, 'device/product_name')].map((model) => model.trim());
  return [...new Set(models.filter(Boolean))].sort().join(', ');
}
