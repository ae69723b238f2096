import { Malformed } from '../../result';

/** Lists and tuples are arrays, and `None` is null. */
export type Pickled = null | boolean | number | bigint | string | Buffer | Pickled[] | PythonObject;

/** A dict, a set, a class or function, or the result of calling one. */
export class PythonObject {
  /** The keys and values that were set on it as on a dict. */
  entries: [Pickled, Pickled][] = [];
  /** What was appended to it as to a list. */
  items: Pickled[] = [];
  /** What Python would hand to `__setstate__`: usually a dict of attributes. */
  state: Pickled | undefined;

  /** `args` is undefined for a class or function that is only named, and not called. */
  constructor(
    readonly name: string,
    readonly args?: Pickled[],
  ) {}
}

/** The state while a pickle is read: the place in the input, the stack, and the memo of values to be used again. */
export class Machine {
  readonly memo = new Map<number, Pickled>();
  private readonly stack: Pickled[] = [];
  private readonly marks: number[] = [];
  private position = 0;

  constructor(private readonly input: Buffer) {}

  bytes(length: number): Buffer {
    if (this.position + length > this.input.length) throw new Malformed('its pickle is cut off');
    this.position += length;
    return this.input.subarray(this.position - length, this.position);
  }

  unsigned(width: number): number {
    return width === 8 ? Number(this.bytes(8).readBigUInt64LE()) : this.bytes(width).readUIntLE(0, width);
  }

  /** Bytes that follow their count, which is `width` bytes wide. */
  counted(width: number): Buffer {
    return this.bytes(this.unsigned(width));
  }

  line(): string {
    const end = this.input.indexOf('\n', this.position);
    if (end < 0) throw damaged();
    return this.bytes(end + 1 - this.position)
      .toString()
      .trimEnd();
  }

  push(value: Pickled | undefined): void {
    if (value === undefined) throw damaged();
    this.stack.push(value);
  }

  top(): Pickled {
    if (this.stack.length === 0) throw damaged();
    return this.stack.at(-1)!;
  }

  pop(): Pickled {
    return this.popSome(1)[0]!;
  }

  popSome(amount: number): Pickled[] {
    if (amount < 0 || amount > this.stack.length) throw damaged();
    return this.stack.splice(this.stack.length - amount);
  }

  mark(): void {
    this.marks.push(this.stack.length);
  }

  popToMark(): Pickled[] {
    const mark = this.marks.pop();
    if (mark === undefined) throw damaged();
    return this.popSome(this.stack.length - mark);
  }
}

export function damaged(): Malformed {
  return new Malformed('its pickle is damaged');
}
