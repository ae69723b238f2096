import type { Command } from './command';

type Loader = () => Promise<{ default: Command }>;

/** By section of the help. Only the command that runs is loaded. */
const SECTIONS: Record<string, Record<string, Loader>> = {
  'Save and restore': {
    init: () => import('./commands/init'),
    status: () => import('./commands/status'),
    commit: () => import('./commands/commit'),
    log: () => import('./commands/log'),
    show: () => import('./commands/show'),
    ls: () => import('./commands/ls'),
    cat: () => import('./commands/cat'),
    diff: () => import('./commands/diff'),
    checkout: () => import('./commands/checkout'),
    clean: () => import('./commands/clean'),
  },
  Experiments: {
    run: () => import('./commands/run'),
    rerun: () => import('./commands/rerun'),
    blame: () => import('./commands/blame'),
    tag: () => import('./commands/tag'),
    annotate: () => import('./commands/annotate'),
    report: () => import('./commands/report'),
  },
  Share: {
    remote: () => import('./commands/remote'),
    push: () => import('./commands/push'),
    pull: () => import('./commands/pull'),
    export: () => import('./commands/export'),
    import: () => import('./commands/import'),
    locate: () => import('./commands/locate'),
    serve: () => import('./commands/serve'),
  },
  'Lines of work': {
    branches: () => import('./commands/branches'),
    merge: () => import('./commands/merge'),
    'merge-base': () => import('./commands/merge-base'),
    sync: () => import('./commands/sync'),
  },
  Upkeep: {
    verify: () => import('./commands/verify'),
    rm: () => import('./commands/rm'),
    gc: () => import('./commands/gc'),
    du: () => import('./commands/du'),
    completion: () => import('./commands/completion'),
    version: () => import('./commands/version'),
  },
};

export const COMMANDS = new Map(Object.values(SECTIONS).flatMap((section) => Object.entries(section)));

export async function overview(): Promise<string[]> {
  const lines = ['vio COMMAND [OPTION]...', '', 'Save, compare and restore the files that git does not track.'];
  for (const [title, section] of Object.entries(SECTIONS)) {
    lines.push('', `${title}:`);
    for (const [name, load] of Object.entries(section))
      lines.push(`  ${name.padEnd(12)}${(await load()).default.summary}`);
  }
  return lines.concat(
    '',
    'A REF is an id from `vio log` or its start, latest, latest~N, current, a tag, a branch, or a git revision.',
    'TAG~N, ID~N and ^ go back through parents.',
    'Every command takes -C DIR, --store STORE, --json, --quiet and --help.',
    '',
    'Examples:',
    '  vio commit -m "baseline" --meta lr=0.01',
    '  vio run --meta lr=0.03 -- ./train --lr 0.03',
    '  vio log --sort metrics.loss',
    '  vio diff latest~1 latest',
    '  vio checkout latest~1',
  );
}
