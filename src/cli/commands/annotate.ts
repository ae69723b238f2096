import { Refs } from '../../history/refs';
import { annotate } from '../../operations/snapshots/annotate';
import { briefId } from '../../snapshot/id';
import { defineCommand } from '../command';
import { LABELS, labelsOf, SCOPE } from '../flags';

export default defineCommand({
  usage: 'REF [-m MSG] [--meta K=V]... [--unset K]...',
  summary: "Change a snapshot's message or metadata",
  flags: { ...LABELS, unset: { type: 'list', help: 'Remove this key from the metadata' }, ...SCOPE },
  words: [1, 1],
  examples: [['vio annotate latest -m "diverged" --meta keep=no', 'After the fact']],
  async run({ flags, words: [ref], terminal, project }) {
    const refs = await Refs.open(await project(), flags);
    const snapshot = await annotate(refs, ref!, { ...labelsOf(flags), unset: flags.unset ?? [] });
    await terminal.outcome(snapshot, [`Annotated ${briefId(snapshot.id)}`]);
  },
});
