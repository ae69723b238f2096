import { Refs } from '../../history/refs';
import { listBranches } from '../../operations/merge/branches';
import { idShortener } from '../../snapshot/id';
import { defineCommand } from '../command';
import { SCOPE } from '../flags';
import { abridged, escaped } from '../style';
import { layOut } from '../table';

export default defineCommand({
  usage: '',
  summary: 'List the branches and their heads',
  flags: SCOPE,
  words: [0, 0],
  examples: [['vio branches --json', 'With every head; a sweep has many']],
  async run({ flags, terminal, project }) {
    const { records } = await Refs.open(await project());
    const branches = await listBranches(
      records,
      flags.scope === undefined ? undefined : (await project()).pathOf(flags.scope),
    );
    await terminal.result(branches, async () => {
      const shorten = idShortener(records.ids);
      const scopes = branches.map(({ scope }) => escaped(scope));
      const columns = [
        { title: 'branch', cells: branches.map(({ name }) => escaped(name || '(none)')) },
        ...(scopes.some(Boolean) ? [{ title: 'scope', cells: scopes }] : []),
        { title: 'snapshots', cells: branches.map(({ snapshots }) => String(snapshots)), isNumeric: true },
        { title: 'heads', cells: branches.map(({ heads }) => abridged(heads.map(shorten), 2).join(' ')) },
      ];
      return branches.length > 0 ? (await layOut(columns, terminal.width)).lines : [];
    });
  },
});
