import { MLFLOW_FILE } from './names';
import type { Role } from './reading';
import { inPrecedence, type ValueFile } from './value-file';

const MOST_FILES = { named: 100, usual: 100, shape: 30, log: 5 };
const MOST_MLFLOW_FILES = 1000;
const CHECKPOINT_FOLDER = /(?<=^|\/)checkpoint[-_](\d+)\//;

/** The files nearest the top, or of logs the newest. Each role has a limit of its own. */
export function withinLimit(files: ValueFile[], warn?: (text: string) => void): ValueFile[] {
  const isMlflow = ({ content }: ValueFile) => MLFLOW_FILE.test(content.path);
  const limited = (role: Role) => {
    const group = files.filter((file) => file.role === role && !isMlflow(file));
    const trust = group[0]?.trust ?? 'named';
    const most = MOST_FILES[trust];
    if (group.length > most && trust === 'named') {
      const noun = role === 'metrics' ? role : 'parameters';
      warn?.(`${group.length} files hold ${noun}; only the ${most} nearest the top were read.`);
    }
    const bestFirst = trust === 'log' ? group.sort((a, b) => b.mtime - a.mtime) : inPrecedence(group);
    return bestFirst.slice(0, most);
  };
  return [...limited('metrics'), ...limited('params'), ...files.filter(isMlflow).slice(0, MOST_MLFLOW_FILES)];
}

/** Trainers copy their state into each `checkpoint-N` folder. The copy outside them counts, or else the latest. */
export function latestCheckpoints(files: ValueFile[]): ValueFile[] {
  const stepOf = ({ content }: ValueFile) => Number(CHECKPOINT_FOLDER.exec(content.path)?.[1] ?? Infinity);
  const latest = new Map<string, ValueFile>();
  for (const file of files) {
    const place = file.content.path.replace(CHECKPOINT_FOLDER, '');
    const other = latest.get(place);
    if (!other || stepOf(file) > stepOf(other)) latest.set(place, file);
  }
  return [...latest.values()];
}
