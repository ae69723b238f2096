// `torch.save` writes a zip with one top folder. In it, `data.pkl` is the pickled object, and `data/KEY` holds the bytes
// of each storage that its tensors point into.
import { MiB } from '../../../base/limits';
import { formatBytes } from '../../../base/text';
import { startsAsZip } from '../../../codec/zip';
import { Malformed } from '../../result';
import type { Bytes, TensorFile } from '../tensor';
import { asOpaqueTensor, type Member, openZip } from '../zip-members';
import { flattenPickle } from './flatten';
import { parsePickle } from './pickle';
import { Storages } from './storages';

const MAX_PICKLE = 16 * MiB;
const PICKLE_PROTOCOL_OPCODE = 0x80;
/** Members that describe the file itself. They differ between versions of PyTorch, and some between two saves. */
const BOOKKEEPING = /^(version|byteorder|\.format_version|\.storage_alignment|\.data\/(version|serialization_id))$/;

/** Recognises a checkpoint under any name, such as `pytorch_model.bin`: the zip's first member is the pickle. */
export async function isCheckpoint(file: Bytes): Promise<boolean> {
  const opening = await file.read(0, Math.min(file.size, 512));
  return startsAsZip(opening) && opening.includes('/data.pkl');
}

export async function readCheckpoint(file: Bytes): Promise<TensorFile> {
  const [firstByte] = await file.read(0, Math.min(file.size, 1));
  if (firstByte === PICKLE_PROTOCOL_OPCODE) {
    throw new Malformed('it is a plain pickle, or in the format that PyTorch wrote before version 1.6');
  }
  const members = new Map<string, Member>();
  for (const member of await openZip(file)) {
    const name = member.name.slice(member.name.indexOf('/') + 1);
    if (members.has(name)) throw new Malformed('it holds more than one checkpoint');
    members.set(name, { ...member, name });
  }
  const pickle = members.get('data.pkl');
  if (!pickle) throw new Malformed('it holds no data.pkl, as a PyTorch checkpoint does');
  const root = parsePickle(await readWhole(pickle));
  const byteOrder = members.get('byteorder');
  const bigEndian = byteOrder !== undefined && (await readWhole(byteOrder)).toString() === 'big';

  const storages = new Storages(members, bigEndian);
  const { tensors, values } = flattenPickle(root, storages);
  // What remains is, for example, the code of a TorchScript model.
  const others = [...members.values()].filter(
    (member) => member !== pickle && !BOOKKEEPING.test(member.name) && !storages.used.has(member),
  );
  return { tensors: [...tensors, ...others.map(asOpaqueTensor)], values };
}

async function readWhole({ name, size, open }: Member): Promise<Buffer> {
  if (size > MAX_PICKLE) throw new Malformed(`its ${name} is over ${formatBytes(MAX_PICKLE)}`);
  return (await open()).read(0, size);
}
