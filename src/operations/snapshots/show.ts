import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { VioError } from '../../base/errors';
import { type Curve, curvesOf, withoutPlots } from '../../history/curves';
import { openView, type Pieces } from '../../job/snapshot-view';
import type { Project } from '../../project/project';
import { briefId } from '../../snapshot/id';
import type { Snapshot } from '../../snapshot/snapshot';

export interface ShowOptions {
  /** Also read the course of each metric. */
  curves?: boolean;
  /** Also read the saved changes to tracked files, fit for `git apply`. */
  patch?: boolean;
  /** Also read what the run's command printed. */
  console?: boolean;
  /** Also read the packages that the run had. */
  packages?: boolean;
  /** Takes the patch or the console piece by piece, in place of the result's field. */
  consume?(pieces: Pieces): Promise<void>;
  /** Which history `latest` means. */
  scope?: string;
}

export interface Shown extends Snapshot {
  curves?: Curve[];
  /** From name to version. */
  packages?: Record<string, string>;
  patch?: string;
  console?: string;
}

export async function show(project: Project, ref: string, options: ShowOptions = {}): Promise<Shown> {
  const view = await openView(project, ref, options.scope);
  const shown: Shown = { ...view.snapshot };
  if (options.console && !shown.run) {
    throw new VioError('failed', `${briefId(shown.id)} has no console output.`, { hint: 'Only `vio run` keeps that.' });
  }
  if (options.curves) {
    const { warn } = project.context;
    const read = async () => curvesOf(await view.content(), warn);
    shown.curves = await read().catch(withoutPlots(briefId(shown.id), warn));
  }
  if (options.packages) shown.packages = Object.fromEntries(await view.packages());
  for (const part of (['patch', 'console'] as const).filter((name) => options[name])) {
    const pieces = await view[part]();
    if (options.consume) await options.consume(pieces);
    else shown[part] = (await buffer(Readable.from(pieces))).toString();
  }
  return shown;
}
