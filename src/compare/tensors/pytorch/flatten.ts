import { hash } from 'node:crypto';
import { MiB } from '../../../base/limits';
import { count } from '../../../base/text';
import type { Value } from '../../../snapshot/snapshot';
import { storedNumber } from '../../../values/numbers';
import { Malformed } from '../../result';
import { decodeNumbers } from '../element-types';
import type { NamedTensor, TensorFile } from '../tensor';
import { PERSISTENT_ID } from './pickle';
import { type Pickled, PythonObject } from './pickle-machine';
import { bytesOf, numpyValueOf } from './pickled-numpy';
import type { Storages } from './storages';

const MAX_DEPTH = 200;
const MAX_VISITS = 500_000;
/** A pickle can use one long text many times over, so its size does not bound the total of names and values. */
const MAX_TEXT = 64 * MiB;

const DICT = /^(builtins\.dict|collections\.OrderedDict)$/;
const SET = /^builtins\.(frozen)?set$/;
/** Left out of names, so that a whole saved module has the names of its `state_dict()`. */
const MODULE_PARTS = /^_(modules|parameters|buffers)$/;

/** Names each tensor and each other value in a checkpoint by its path, such as `optimizer.state[0].exp_avg`. */
export function flattenPickle(root: Pickled, storages: Storages): TensorFile {
  const flattener = new Flattener(storages);
  flattener.visit('', root);
  return { tensors: flattener.tensors, values: Object.fromEntries(flattener.values) };
}

class Flattener {
  readonly tensors: NamedTensor[] = [];
  readonly values = new Map<string, Value>();
  private readonly names = new Set<string>();
  /** The containers that are being visited, with their paths. An object may hold a reference to its parent. */
  private readonly ancestors = new Map<Pickled, string>();
  private visits = 0;
  private textLength = 0;

  constructor(private readonly storages: Storages) {}

  visit(path: string, node: Pickled): void {
    const bytes = bytesOf(node);
    this.textLength += path.length + (typeof node === 'string' ? node.length : (bytes?.length ?? 0));
    if (++this.visits > MAX_VISITS || this.textLength > MAX_TEXT) throw new Malformed('it holds too many values');
    if (this.ancestors.size > MAX_DEPTH) throw new Malformed('it is nested too deeply');

    if (bytes) this.addValue(path, `${count(bytes.length, 'byte')} with SHA-256 ${hash('sha256', bytes).slice(0, 16)}`);
    else if (!Array.isArray(node) && !(node instanceof PythonObject)) this.addValue(path, scalarOf(node));
    else if (this.ancestors.has(node)) this.addValue(path, `a reference to ${nameOf(this.ancestors.get(node)!)}`);
    else {
      this.ancestors.set(node, path);
      if (Array.isArray(node)) this.visitList(path, node);
      else if (!this.visitTensor(path, node)) this.visitObject(path, node);
      this.ancestors.delete(node);
    }
  }

  private visitList(path: string, items: Pickled[]): void {
    if (items.length === 0) this.addValue(path, '[]');
    for (const [index, item] of items.entries()) this.visit(`${path}[${index}]`, item);
  }

  /** Returns false if the object is no tensor, storage or NumPy value. */
  private visitTensor(path: string, node: PythonObject): boolean {
    if (node.name === 'torch._utils._rebuild_parameter' && node.args?.[0]) {
      this.visit(path, node.args[0]);
      return true;
    }
    const name = nameOf(path);
    const array = numpyValueOf(node);
    const numbers = array?.shape.length === 0 ? decodeNumbers(array, array.bytes) : [];
    if (numbers.length === 1) {
      this.addValue(path, storedNumber(numbers[0]!));
      return true;
    }
    let tensor: NamedTensor | undefined;
    if (array) tensor = { name, position: 0, open: async () => array };
    else if (node.name === PERSISTENT_ID) tensor = this.storages.bytesOf(name, node);
    else tensor = this.storages.tensorOf(name, node);
    if (tensor) this.tensors.push({ ...tensor, name: this.uniqueName(path) });
    return tensor !== undefined;
  }

  private visitObject(path: string, { name, args, entries, items, state }: PythonObject): void {
    if (SET.test(name) && args) {
      // The order of a set of strings changes from one Python process to the next.
      const members = Array.isArray(args[0]) ? args[0] : items;
      this.visitList(path, members.every((member) => typeof member === 'string') ? members.toSorted() : members);
      return;
    }
    const isDict = DICT.test(name) && args !== undefined;
    if (!isDict) this.addValue(path, name);
    else if (entries.length === 0) this.addValue(path, '{}');
    if (args?.length) this.visitList(childPath(path, 'args'), args);
    if (items.length > 0) this.visitList(path, items);
    this.visitEntries(path, entries);

    if (state instanceof PythonObject && DICT.test(state.name)) {
      // A `state_dict()` carries `_metadata`: the version of each module's class.
      const attributes = state.entries.filter(([key]) => !(isDict && key === '_metadata'));
      this.visitEntries(path, attributes);
    } else if (state !== undefined) this.visit(childPath(path, 'state'), state);
  }

  private visitEntries(path: string, entries: PythonObject['entries']): void {
    for (const [index, [key, value]] of entries.entries()) {
      if (typeof key === 'string' && MODULE_PARTS.test(key) && value instanceof PythonObject && DICT.test(value.name)) {
        if (value.entries.length > 0) this.visit(path, value);
      } else if (typeof key === 'string') this.visit(childPath(path, key), value);
      else if (typeof key !== 'object') this.visit(`${path}[${key}]`, value);
      else this.visit(childPath(path, `entries[${index}]`), [key, value]);
    }
  }

  private addValue(path: string, value: Value): void {
    this.values.set(this.uniqueName(path), value);
  }

  /** Two paths can be spelled alike, as in `{'a.b': 1, 'a': {'b': 2}}`. */
  private uniqueName(path: string): string {
    let name = nameOf(path);
    if (this.names.has(name)) name += `#${this.names.size}`;
    if (this.names.has(name)) throw new Malformed('two of its values have the same name');
    this.names.add(name);
    return name;
  }
}

function childPath(path: string, key: string): string {
  return path === '' ? key : `${path}.${key}`;
}

function nameOf(path: string): string {
  return path || '(top)';
}

/** Text is quoted, so that `'1'` and `1` differ. */
function scalarOf(node: Exclude<Pickled, Pickled[] | PythonObject>): Value {
  if (typeof node === 'number' || typeof node === 'bigint') return storedNumber(node);
  return typeof node === 'boolean' || node === null ? node : JSON.stringify(node);
}
