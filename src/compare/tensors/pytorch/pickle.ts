// A pickle is a program for a small stack machine, described in Python's `pickletools`. vio follows the
// instructions that build data. Where Python would import a name or call it, vio only notes the name and the arguments.
import { Malformed } from '../../result';
import { damaged, Machine, type Pickled, PythonObject } from './pickle-machine';

/** The name given to a reference to data outside the pickle. Its one argument is the id. */
export const PERSISTENT_ID = 'persistent id';

const STOP = 0x2e;
const MAX_INSTRUCTIONS = 2_000_000;
const MAX_INTEGER_BYTES = 1024;

/** Reads the binary protocols, 2 to 5. */
export function parsePickle(bytes: Buffer): Pickled {
  const machine = new Machine(bytes);
  for (let done = 0; done < MAX_INSTRUCTIONS; done++) {
    const opcode = machine.unsigned(1);
    if (opcode === STOP) return machine.pop();
    const instruction = INSTRUCTIONS.get(opcode);
    if (!instruction) throw new Malformed(`its pickle has an instruction that vio does not know (${opcode})`);
    instruction(machine);
  }
  throw new Malformed(`its pickle has over ${MAX_INSTRUCTIONS} instructions`);
}

/** By opcode. The comments give the names that `pickletools` uses. */
const INSTRUCTIONS = new Map<number, (machine: Machine) => unknown>([
  [0x80, (m) => m.bytes(1)], // PROTO
  [0x95, (m) => m.bytes(8)], // FRAME
  [0x28, (m) => m.mark()], // MARK
  [0x30, (m) => m.pop()], // POP
  [0x31, (m) => m.popToMark()], // POP_MARK

  [0x4e, (m) => m.push(null)], // NONE
  [0x88, (m) => m.push(true)], // NEWTRUE
  [0x89, (m) => m.push(false)], // NEWFALSE
  [0x4b, (m) => m.push(m.unsigned(1))], // BININT1
  [0x4d, (m) => m.push(m.unsigned(2))], // BININT2
  [0x4a, (m) => m.push(m.bytes(4).readInt32LE())], // BININT
  [0x8a, (m) => m.push(longInteger(m.counted(1)))], // LONG1
  [0x8b, (m) => m.push(longInteger(m.counted(4)))], // LONG4
  [0x47, (m) => m.push(m.bytes(8).readDoubleBE())], // BINFLOAT
  [0x8c, (m) => m.push(m.counted(1).toString())], // SHORT_BINUNICODE
  [0x58, (m) => m.push(m.counted(4).toString())], // BINUNICODE
  [0x43, (m) => m.push(m.counted(1))], // SHORT_BINBYTES
  [0x42, (m) => m.push(m.counted(4))], // BINBYTES
  [0x96, (m) => m.push(m.counted(8))], // BYTEARRAY8

  [0x29, (m) => m.push([])], // EMPTY_TUPLE
  [0x85, (m) => m.push(m.popSome(1))], // TUPLE1
  [0x86, (m) => m.push(m.popSome(2))], // TUPLE2
  [0x87, (m) => m.push(m.popSome(3))], // TUPLE3
  [0x74, (m) => m.push(m.popToMark())], // TUPLE
  [0x5d, (m) => m.push([])], // EMPTY_LIST
  [0x61, (m) => append(m, m.popSome(1))], // APPEND
  [0x65, (m) => append(m, m.popToMark())], // APPENDS
  [0x7d, (m) => m.push(new PythonObject('builtins.dict', []))], // EMPTY_DICT
  [0x73, (m) => setEntries(m, m.popSome(2))], // SETITEM
  [0x75, (m) => setEntries(m, m.popToMark())], // SETITEMS
  [0x8f, (m) => m.push(new PythonObject('builtins.set', []))], // EMPTY_SET
  [0x90, (m) => append(m, m.popToMark())], // ADDITEMS
  [0x91, (m) => m.push(new PythonObject('builtins.frozenset', [m.popToMark()]))], // FROZENSET

  [0x71, (m) => m.memo.set(m.unsigned(1), m.top())], // BINPUT
  [0x72, (m) => m.memo.set(m.unsigned(4), m.top())], // LONG_BINPUT
  [0x94, (m) => m.memo.set(m.memo.size, m.top())], // MEMOIZE
  [0x68, (m) => m.push(m.memo.get(m.unsigned(1)))], // BINGET
  [0x6a, (m) => m.push(m.memo.get(m.unsigned(4)))], // LONG_BINGET

  [0x63, (m) => m.push(named([m.line(), m.line()]))], // GLOBAL
  [0x93, (m) => m.push(named(m.popSome(2)))], // STACK_GLOBAL
  [0x52, (m) => m.push(call(m.popSome(2)))], // REDUCE
  [0x81, (m) => m.push(call(m.popSome(2)))], // NEWOBJ
  [0x92, (m) => m.push(call(m.popSome(3)))], // NEWOBJ_EX
  [0x62, (m) => setState(m, m.pop())], // BUILD
  [0x51, (m) => m.push(new PythonObject(PERSISTENT_ID, [m.pop()]))], // BINPERSID
]);

/** Little-endian two's complement. The result is a bigint only where a number would lose digits. */
function longInteger(bytes: Buffer): number | bigint {
  if (bytes.length > MAX_INTEGER_BYTES) throw new Malformed('its pickle holds a huge integer');
  const unsigned = BigInt(`0x0${Buffer.from(bytes).reverse().toString('hex')}`);
  const value = BigInt.asIntN(bytes.length * 8, unsigned);
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

/** Protocol 2 writes the module `builtins` under its name in Python 2. */
function named([module, name]: Pickled[]): PythonObject {
  if (typeof module !== 'string' || typeof name !== 'string') throw damaged();
  return new PythonObject(`${module === '__builtin__' ? 'builtins' : module}.${name}`);
}

function call([callee, args, ...keywords]: Pickled[]): PythonObject {
  if (!Array.isArray(args)) throw damaged();
  const target = asObject(callee);
  const allArgs = keywords.length > 0 ? [args, ...keywords] : args;
  const isPlainName = target.args === undefined;
  return isPlainName ? new PythonObject(target.name, allArgs) : new PythonObject('call', [target, allArgs]);
}

function append(machine: Machine, values: Pickled[]): void {
  const target = machine.top();
  const list = Array.isArray(target) ? target : asObject(target).items;
  for (const value of values) list.push(value);
}

function setEntries(machine: Machine, keysAndValues: Pickled[]): void {
  if (keysAndValues.length % 2 !== 0) throw damaged();
  const { entries } = asObject(machine.top());
  for (let at = 0; at < keysAndValues.length; at += 2) entries.push([keysAndValues[at]!, keysAndValues[at + 1]!]);
}

function setState(machine: Machine, state: Pickled): void {
  asObject(machine.top()).state = state;
}

function asObject(value: Pickled | undefined): PythonObject {
  if (!(value instanceof PythonObject)) throw damaged();
  return value;
}
