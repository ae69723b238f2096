const { chmodSync, mkdirSync, mkdtempSync, realpathSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');

/** Pins HOME, git's config and the environment, so that no test sees the developer's or reaches a real cloud. */
module.exports = () => {
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'vio-test-')));
  chmodSync(scratch, 0o755);
  const home = join(scratch, 'home');
  mkdirSync(home);
  writeFileSync(
    join(home, '.gitconfig'),
    '[user]\nname = Test\nemail = test@example.com\n[init]\ndefaultBranch = main\n[protocol "file"]\nallow = always\n',
  );
  for (const name of Object.keys(process.env)) {
    if (/^(GIT_|AWS_|RCLONE_|XDG_|VIO_(?!TEST_)|(https?|all|no)_proxy$|NO_COLOR$)/i.test(name))
      delete process.env[name];
  }
  Object.assign(process.env, {
    VIO_TEST_SCRATCH: scratch,
    VIO_TEST_REAL_HOME: process.env.HOME,
    HOME: home,
    TZ: 'UTC',
    GIT_CONFIG_NOSYSTEM: '1',
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_ENDPOINT_URL: 'http://127.0.0.1:9',
  });
};
