/** The fields of a protocol buffer by number: a number for a varint, and the bytes for any other. */
export type Message = Map<number, (number | Buffer)[]>;

export function parseMessage(bytes: Buffer): Message {
  const fields: Message = new Map();
  let at = 0;
  const varint = () => {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = bytes.readUInt8(at++);
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  };
  const take = (length: number) => {
    at += length;
    return bytes.subarray(at - length, at);
  };
  while (at < bytes.length) {
    const tag = varint();
    const wireType = tag % 8;
    const value = wireType === 0 ? varint() : take(wireType === 1 ? 8 : wireType === 5 ? 4 : varint());
    const number = Math.floor(tag / 8);
    if (!fields.has(number)) fields.set(number, []);
    fields.get(number)!.push(value);
  }
  return fields;
}

export function bytesOf(message: Message, field: number): Buffer[] {
  return (message.get(field) ?? []).filter((value) => typeof value !== 'number');
}

export function messagesOf(message: Message, field: number): Message[] {
  return bytesOf(message, field).map(parseMessage);
}

/** An absent number is 0. */
export function integerOf(message: Message, field: number): number {
  return message.get(field)?.find((value) => typeof value === 'number') ?? 0;
}
