import type { Content } from '../base/content';
import { commonFolder, fromText, type Path, parentOf, toText } from '../base/paths';
import type { Project } from '../project/project';
import { ValueFiles } from '../save/values/value-files';
import { type Entry, entryFinder } from '../snapshot/entry';
import { settingsFilesOf } from '../values/command-line';
import { readValues, type Values } from '../values/values';
import { diskContent, look } from '../worktree/disk-entry';
import type { Changes, JobState } from './changes';
import type { RunPlan } from './journal/state';
import { frozenSettings } from './settings';

export function valueFilesFor(project: Project, { command, options, scope }: RunPlan, outputs: Path[]): ValueFiles {
  const inWorktree = (name: string) => {
    try {
      return [project.pathOf(name)];
    } catch {
      return [];
    }
  };
  return new ValueFiles(project, options, [...outputs, scope], settingsFilesOf(command).flatMap(inWorktree));
}

export interface RunContent {
  /** The job's own files, as they were saved. */
  own: readonly Entry[];
  open(entry: Entry): Content;
  /** Of a longer console, read only this many bytes at its end. */
  consoleBytes?: number;
}

/** The values of a run: from its flags, its console, the settings at its start, and the files that it wrote. */
export async function runValues(job: JobState, changes: Changes, content: RunContent): Promise<Values> {
  const { project, plan, journal, before } = job;
  // An output that is a file has its long keys counted from its folder.
  const isFile = (output: Path) => content.own.some(({ path }) => path === output);
  const outputs = changes.outputs.map((output) => (isFile(output) ? parentOf(output) : output));
  const valueFiles = valueFilesFor(project, plan, outputs);
  const earlierAt = entryFinder(before);
  const written = await valueFiles.fromWritten(content.own, earlierAt, content.open);
  const writtenPaths = new Set(written.map((file) => file.content.path));
  const files = [
    ...frozenSettings(journal).filter((file) => !writtenPaths.has(file.content.path)),
    // A run that wrote the same bytes again still made them.
    ...written.map((file) => (file.change === 'touched' ? { ...file, change: 'modified' as const } : file)),
  ];
  valueFiles.warnOfUnmatched(files);
  const log = look('console.log', fromText(journal.console));
  const where = { scope: toText(plan.scope), current: toText(plan.folder), outputs: outputs.map(toText) };
  const printed = { command: plan.command, console: log && diskContent(log), consoleBytes: content.consoleBytes };
  const values = await readValues({ ...where, ...printed, files }, project.context.warn);
  return { ...values, runFolder: values.runFolder ?? toText(madeFolder(content.own, earlierAt) ?? plan.scope) };
}

/** For a run without value files: the deepest folder that holds all that it wrote into new folders. */
function madeFolder(own: readonly Entry[], earlierAt: (path: Path) => Entry | undefined): Path | undefined {
  const folders = own.map(({ path }) => parentOf(path)).filter((folder) => folder !== '' && !earlierAt(folder));
  return commonFolder(folders) || undefined;
}
