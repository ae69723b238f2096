import { nameSome } from '../../base/name-some';
import { toText } from '../../base/paths';
import { formatBytes } from '../../base/text';
import { type Code, editedPaths } from '../../code/code';
import { CONFIG_FILE } from '../../project/config';
import type { Omission } from './find';

/** A line for each reason why tracked files are not saved. An edited file is saved anyway, as an uncommitted change. */
export function omissionNotices(omitted: Omission[], code: Code, sizeLimit: number): string[] {
  const edited = editedPaths(code);
  const explanations: Record<Omission['reason'], string> = {
    large: `over ${formatBytes(sizeLimit)}; to save such files, raise max_file_size under [code] in ${CONFIG_FILE}`,
    encrypted: 'encrypted in git',
    unreadable: 'unreadable, or changed while vio read it',
  };
  return Object.entries(explanations).flatMap(([reason, explanation]) => {
    const paths = omitted.filter((one) => one.reason === reason && !edited.has(one.path)).map(({ path }) => path);
    return paths.length > 0 ? `The saved code lacks ${nameSome(paths.map(toText))} (${explanation}).` : [];
  });
}
