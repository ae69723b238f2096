import { clip } from '../../../base/text';
import { Malformed } from '../../result';
import { bytesPerElement } from '../element-types';
import { spanOf } from '../layout';
import { isSize, isSizeList, type NamedTensor, sliceOf } from '../tensor';
import { asOpaqueTensor, type Member } from '../zip-members';
import { PERSISTENT_ID } from './pickle';
import { type Pickled, PythonObject } from './pickle-machine';

/** Older types are named by their storage class. Newer ones have untyped storage, and the tensor names its dtype. */
const TYPES = new Map([
  ['torch.BoolStorage', 'BOOL'],
  ['torch.ByteStorage', 'U8'],
  ['torch.CharStorage', 'I8'],
  ['torch.ShortStorage', 'I16'],
  ['torch.IntStorage', 'I32'],
  ['torch.LongStorage', 'I64'],
  ['torch.HalfStorage', 'F16'],
  ['torch.BFloat16Storage', 'BF16'],
  ['torch.FloatStorage', 'F32'],
  ['torch.DoubleStorage', 'F64'],
  ['torch.ComplexFloatStorage', 'C64'],
  ['torch.ComplexDoubleStorage', 'C128'],
  ['torch.uint16', 'U16'],
  ['torch.uint32', 'U32'],
  ['torch.uint64', 'U64'],
  ['torch.float8_e4m3fn', 'F8_E4M3'],
  ['torch.float8_e5m2', 'F8_E5M2'],
]);

/** Finds the bytes of a checkpoint's tensors among the members of its zip. */
export class Storages {
  readonly used = new Set<Member>();

  constructor(
    private readonly members: Map<string, Member>,
    private readonly bigEndian: boolean,
  ) {}

  /**
   * The tensor that a call in the pickle would build. Undefined for any other call, and for a tensor of an unknown type
   * or with flags such as "conjugated": those are compared by their arguments, with the storage as bytes.
   */
  tensorOf(name: string, call: PythonObject): NamedTensor | undefined {
    const version = /^torch\._utils\._rebuild_tensor_v([23])$/.exec(call.name)?.[1];
    if (!version || !call.args) return undefined;
    // The two arguments that are skipped are `requires_grad` and the backward hooks.
    const [reference, offset, shape, strides, , , ...rest] = call.args;
    const { member, storageClass } = this.find(name, reference);
    const typeName = version === '3' ? rest.shift() : storageClass;
    const type = typeName instanceof PythonObject ? TYPES.get(typeName.name) : undefined;
    if (type === undefined || rest.length > 0) return undefined;

    if (!isSize(offset) || !isSizeList(shape) || !isSizeList(strides) || shape.length !== strides.length) {
      throw new Malformed(`the shape of ${clip(name)} is not valid`);
    }
    const width = bytesPerElement(type)!;
    const start = offset * width;
    const size = spanOf(shape, strides) * width;
    if (size > 0 && start + size > member.size) throw new Malformed(`the data of ${clip(name)} does not fit its shape`);
    const open = async () => {
      return { type, shape, strides, bigEndian: this.bigEndian, data: sliceOf(await member.open(), start, size) };
    };
    return { name, position: member.position + start, open };
  }

  /** A whole storage, to be compared as bytes. */
  bytesOf(name: string, reference: PythonObject): NamedTensor {
    const { member, storageClass } = this.find(name, reference);
    const { position, open } = asOpaqueTensor(member);
    const type = storageClass instanceof PythonObject ? storageClass.name : 'bytes';
    return { name, position, open: async () => ({ ...(await open()), type }) };
  }

  /** A storage's id is the tuple `('storage', class, key, device, length)`. */
  private find(name: string, reference: Pickled | undefined) {
    const isReference = reference instanceof PythonObject && reference.name === PERSISTENT_ID;
    const id = isReference ? reference.args?.[0] : undefined;
    const [, storageClass, key] = Array.isArray(id) ? id : [];
    const member = typeof key === 'string' ? this.members.get(`data/${key}`) : undefined;
    if (!member) throw new Malformed(`the data of ${clip(name)} is missing`);
    this.used.add(member);
    return { member, storageClass };
  }
}
