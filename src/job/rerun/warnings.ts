import { compareSetups, type Setup, type SetupChange } from '../../history/packages';
import { editableInstalls } from '../system/python';
import { readSetup } from '../system/system';
import type { Stage } from './stage';

const MOST_NAMED = 8;

/** What may make a rerun come out differently, although its code and inputs are the original's. */
export function setupWarnings(original: Setup | undefined, stage: Stage, folder: string): string[] {
  const now = readSetup(stage.command, folder, { ...process.env, ...stage.env });
  const { system, packages } = compareSetups(original, now);
  // A changed version is likelier to matter than a package that came or went.
  const isInBoth = ({ before, after }: SetupChange) => Number(before !== undefined && after !== undefined);
  const changes = [...system, ...packages.toSorted((a, b) => isInBoth(b) - isInBoth(a))];
  const named = changes.map(({ key, before = '(none)', after = '(none)' }) => `${key} ${before} -> ${after}`);
  const rest = named.length > MOST_NAMED ? `; and ${named.length - MOST_NAMED} more` : '';
  const warnings: string[] = [];
  if (named.length > 0) {
    warnings.push(`The environment differs from the original's: ${named.slice(0, MOST_NAMED).join('; ')}${rest}.`);
  }
  const editable = (now.python ? editableInstalls(now.python) : []).find(({ text }) => stage.leadsHome(text));
  if (editable) {
    warnings.push(
      `An editable install (${editable.name}) imports from your worktree, so today's code may run in place of the snapshot's. To prevent that, add the package's parent folder in your worktree to PYTHONPATH.`,
    );
  }
  return warnings;
}
