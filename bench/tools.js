const { VIO } = require('./measure');

/** Each tool's commands, run in the project. `save` gets a name for the snapshot; `restore` runs in an empty folder. */
const TOOLS = {
  vio: {
    init: (store) => [...VIO, 'init', '-s', store],
    save: (store) => [...VIO, 'commit', '--store', store],
    restore: (store) => [...VIO, 'checkout', 'latest', '--store', store, '--to', '.'],
  },
  restic: {
    init: (store) => ['restic', 'init', '-r', store],
    save: (store) => ['restic', 'backup', '-q', '-r', store, '--exclude', '.git', '--exclude', '.vio.ini', '.'],
    restore: (store) => ['restic', 'restore', '-q', '-r', store, 'latest', '--target', '.'],
  },
  borg: {
    init: (store) => ['borg', 'init', '--encryption=none', store],
    save: (store, name) => ['borg', 'create', '-C', 'zstd,1', '-e', '.git', '-e', '.vio.ini', `${store}::${name}`, '.'],
    restore: (store, name) => ['borg', 'extract', `${store}::${name}`],
  },
  'tar+zstd': {
    init: (store) => ['mkdir', store],
    save: (store, name) => [
      'tar',
      '-I',
      'zstd -1 -T0',
      '-cf',
      `${store}/${name}`,
      '--exclude=.git',
      '--exclude=.vio.ini',
      '.',
    ],
    restore: (store, name) => ['tar', '-I', 'zstd', '-xf', `${store}/${name}`],
  },
};

module.exports = { TOOLS };
