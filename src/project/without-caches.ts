import { withTemporaryFolder } from '../base/temporary';
import type { Store } from '../store/store';
import type { Project } from './project';

/** Calls `use` with the project's store, read in such a way that no local copy can stand in for what the store lost. */
export async function withoutCaches<T>(project: Project, store: Store, use: (store: Store) => Promise<T>): Promise<T> {
  const address = project.stores.own();
  if (!address.backend.startsWith('git')) return use(store.uncached());
  // A git backend keeps objects in git's folder between commands, so it is opened anew from an empty folder.
  return withTemporaryFolder(project.scratchFolder, async (folder) => {
    const { stores } = project.elsewhere(folder, project.folder);
    try {
      return await use((await stores.open('read', address)).uncached());
    } finally {
      await stores.close();
    }
  });
}
