import { appendFileSync, copyFileSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { below, isWithin, type Path, toText } from '../../base/paths';
import { type Code, commitPlaces } from '../../code/code';
import { type CodeFiles, warnOfLacking, withCodeFiles } from '../../code/files';
import { type CommitPlace, environmentOf, hasCommit, initRepository, pathList } from '../../git/commit-files';
import { git, OTHER_REPOSITORY, tryGit } from '../../git/run';
import type { Project } from '../../project/project';
import { copyEntry, type Entry } from '../../snapshot/entry';
import type { Store } from '../../store/store';
import { restoreInto } from '../../worktree/restore/restore';

/** The settings that decide whether git finds a file changed, and the address that scripts ask for. */
const COPIED_SETTINGS = /^(filter\..*\.(clean|smudge|process)|core\.(autocrlf|eol)|remote\.origin\.url)$/;
const STAND_IN_AUTHOR = ['-c', 'user.name=vio', '-c', 'user.email=vio@localhost'];

/**
 * Writes a snapshot's code into `root`, and makes a git repository of it and of each submodule, with HEAD at the
 * snapshot's commit. Unlike `git worktree add`, this leaves no trace in the user's repository. Returns the files.
 */
export function makeScratchClone(project: Project, store: Store, code: Code, root: string): Promise<Entry[]> {
  return withCodeFiles(project, store, code, async (codeFiles) => {
    warnOfLacking(project, code, codeFiles);
    // As after a checkout, the code is newer than the inputs, which matters to make.
    const files = codeFiles.files.map((file) => copyEntry(file, { mtime: Date.now() }));
    await restoreInto(store, root, files, codeFiles.local);
    const places = commitPlaces(project.repository.root, code);
    for (const place of places) {
      const clone = new Clone(join(root, toText(place.prefix)));
      await initRepository(clone.folder, place.commit);
      const content = contentOf(place, places, code, codeFiles);
      if (await hasCommit(place)) await clone.borrowCommit(place, content);
      else await clone.standInForCommit(place.commit, content);
      writeFileSync(join(clone.folder, '.git', 'HEAD'), `${place.commit}\n`);
    }
    return files;
  });
}

/** What belongs to one repository and not to its submodules. Names count from its top. */
interface Content {
  files: Path[];
  changed: Path[];
  removed: Path[];
  submodules: { name: Path; commit: string }[];
}

function contentOf(place: CommitPlace, places: CommitPlace[], code: Code, { files }: CodeFiles): Content {
  const isOwn = (path: Path) => places.findLast(({ prefix }) => path !== prefix && isWithin(path, prefix)) === place;
  const names = (entries: readonly Entry[]) =>
    entries.filter(({ path }) => isOwn(path)).map(({ path }) => below(place.prefix, path));
  const submodules = places
    .filter(({ prefix }) => isOwn(prefix))
    .map(({ prefix, commit }) => ({ name: below(place.prefix, prefix), commit }));
  return { files: names(files), changed: names(code.changed), removed: names(code.removed), submodules };
}

class Clone {
  constructor(readonly folder: string) {}

  /** Uses the objects of the user's repository. `git clone` would refuse one of another owner, even a trusted one. */
  async borrowCommit(source: CommitPlace, content: Content): Promise<void> {
    const ask = async (...args: string[]) => String(await git(source.folder, args, { env: environmentOf(source) }));
    const gitPath = async (name: string) => resolve(source.folder, (await ask('rev-parse', '--git-path', name)).trim());
    const own = join(this.folder, '.git');
    mkdirSync(join(own, 'objects', 'info'), { recursive: true });
    writeFileSync(join(own, 'objects', 'info', 'alternates'), `${await gitPath('objects')}\n`);
    const shallow = await gitPath('shallow');
    if (existsSync(shallow)) copyFileSync(shallow, join(own, 'shallow'));
    // With the tags, `git describe` answers as it did.
    const refs = await ask('for-each-ref', '--format=%(objectname) %(refname)', 'refs/tags', 'refs/heads');
    appendFileSync(join(own, 'packed-refs'), refs);
    this.copySettings(await ask('config', '--local', '--includes', '--list', '-z'));

    await this.git(['read-tree', source.commit]);
    const present = new Set([...content.files, ...content.removed, ...content.submodules.map(({ name }) => name)]);
    const listed = (await this.git(['ls-files', '-z'])).toString('latin1').split('\0').filter(Boolean);
    // Files outside a sparse checkout must not look deleted.
    const absent = listed.filter((name) => !present.has(name));
    await this.updateIndex(['--skip-worktree'], absent);
    // Files that were new in the index are code, not inputs.
    const committed = new Set(listed);
    const added = content.changed.filter((name) => !committed.has(name));
    await this.updateIndex(['--add', '--replace'], added);
    await this.linkSubmodules(content);
    await tryGit(this.folder, ['update-index', '-q', '--refresh'], { env: OTHER_REPOSITORY });
  }

  /** Commits the files, and has git take that commit for the lost one. `git rev-parse HEAD` then answers as it did. */
  async standInForCommit(commit: string, content: Content): Promise<void> {
    await this.updateIndex(['--add'], content.files);
    await this.linkSubmodules(content);
    const tree = String(await this.git(['write-tree'])).trim();
    const message = `Stand-in for ${commit}, made from the code that vio saved`;
    const standIn = await this.git([...STAND_IN_AUTHOR, 'commit-tree', '--no-gpg-sign', '-m', message, tree]);
    await this.git(['update-ref', `refs/replace/${commit}`, String(standIn).trim()]);
  }

  private async linkSubmodules({ submodules }: Content): Promise<void> {
    const lines = submodules.map(({ name, commit }) => `160000 ${commit}\t${name}`);
    if (lines.length > 0) await this.git(['update-index', '--replace', '-z', '--index-info'], pathList(lines));
  }

  /** `listing` is that of `git config --list -z`. */
  private copySettings(listing: string): void {
    const quoted = (text: string) => `"${text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
    for (const setting of listing.split('\0')) {
      const [, key, value] = /^([^\n]*)\n(.*)$/s.exec(setting) ?? [];
      if (!key || !COPIED_SETTINGS.test(key)) continue;
      const [section, ...rest] = key.split('.');
      const name = rest.pop();
      const header = rest.length > 0 ? `${section} ${quoted(rest.join('.'))}` : section;
      appendFileSync(join(this.folder, '.git', 'config'), `[${header}]\n\t${name} = ${quoted(value!)}\n`);
    }
  }

  private async updateIndex(flags: string[], names: Path[]): Promise<void> {
    if (names.length > 0) await this.git(['update-index', ...flags, '-z', '--stdin'], pathList(names));
  }

  private git(args: string[], input?: Buffer): Promise<Buffer> {
    return git(this.folder, ['-c', 'core.hooksPath=/dev/null', ...args], { env: OTHER_REPOSITORY, input });
  }
}
