import { count, formatBytes } from '../../base/text';
import { Refs } from '../../history/refs';
import { repair } from '../../operations/upkeep/repair';
import { type Verdict, verify } from '../../operations/upkeep/verify';
import { forgetElsewhere } from '../../project/elsewhere';
import { briefId } from '../../snapshot/id';
import { defineCommand, MANY } from '../command';
import { storeName } from '../reports';
import { abridged, escaped } from '../style';

export default defineCommand({
  usage: '[REF...] [--quick] [--repair-from STORE]',
  summary: 'Check every byte of a store',
  flags: {
    quick: { type: 'switch', help: 'Of tarballs, check only that they are there and of the right size' },
    'repair-from': { type: 'text', help: 'Mend damage with what this store has' },
  },
  words: [0, MANY],
  examples: [
    ['vio verify', 'Exits 1 and names the damaged snapshots and files'],
    ['vio verify --repair-from /mnt/backup/my-project', 'Mend them'],
  ],
  async run({ flags: { quick, repairFrom }, words, terminal, project }) {
    const opened = await project();
    const store = await opened.stores.open('read');
    const refs = words.length > 0 ? await Refs.open(opened, { store }) : undefined;
    const ids: string[] = [];
    for (const word of words) ids.push(await refs!.id(word));
    const options = { quick, ids: refs && [...new Set(ids)] };
    const other =
      repairFrom === undefined ? undefined : await opened.stores.open('read', opened.stores.resolve(repairFrom));
    const { before, after } = other
      ? await repair(store, other, options)
      : { before: undefined, after: await verify(store, options) };

    const mended = before?.objects.filter(({ key }) => !after.objects.some((object) => object.key === key)) ?? [];
    if (after.ok) {
      const read = quick ? 'tarballs not read' : `${formatBytes(after.bytes)} read`;
      const verdict = `No damage in ${storeName(store.address)}: ${count(after.snapshots, 'snapshot')}, ${read}`;
      return terminal.outcome({ ...after, mended }, [...mended.map(({ key }) => `Mended ${key}`), verdict]);
    }
    const damagedIds = after.damaged.map(({ id }) => id);
    forgetElsewhere(opened, opened.stores.own(), damagedIds);
    await terminal.result({ ...after, mended }, () => describe(after).map((line) => escaped(line)));
    const isHarmless = after.damaged.length === 0;
    terminal.fail({
      message: isHarmless
        ? 'The store is damaged, but every snapshot can be restored.'
        : `${count(after.damaged.length, 'snapshot')} cannot be restored whole.`,
      hint: `Mend it with \`vio verify --repair-from STORE\`, or ${isHarmless ? 'clear it with `vio gc`' : 'commit the same files again'}.`,
    });
    return 1;
  },
});

function describe({ objects, damaged }: Verdict): string[] {
  return [
    ...objects.map(({ key, problem }) => `${key}: ${problem}`),
    ...damaged.flatMap(({ id, files, problem }) => [
      `${briefId(id)}: ${problem ?? `${count(files.length, 'file')} damaged`}`,
      ...abridged(files, 1000).map((file) => `  ${file}`),
    ]),
  ];
}
