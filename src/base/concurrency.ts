/** Maps in order with at most `width` calls under way. After a failure it starts no more, and waits for the rest. */
export async function mapConcurrently<T, R>(
  items: readonly T[],
  width: number,
  map: (item: T, position: number) => Promise<R>,
): Promise<R[]> {
  const results = new Array<R>(items.length);
  const failures: unknown[] = [];
  let next = 0;
  const lane = async () => {
    while (next < items.length && failures.length === 0) {
      const position = next++;
      try {
        results[position] = await map(items[position]!, position);
      } catch (error) {
        failures.push(error);
      }
    }
  };
  await Promise.all(Array.from({ length: Math.min(width, items.length) }, lane));
  if (failures.length > 0) throw failures[0];
  return results;
}

/** Marks a promise that is awaited later, so that an early rejection does not count as unhandled. */
export function later<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => {});
  return promise;
}

/** Runs steps one at a time, in the order given. A failed one does not stop the next. */
export class Turns {
  private last: Promise<unknown> = Promise.resolve();

  take<T>(step: () => T | Promise<T>): Promise<T> {
    const result = this.last.then(step);
    this.last = result.catch(() => {});
    return result;
  }
}

/** Work that is under way. The wrapper keeps an async generator from waiting for it. */
export interface Started<T> {
  result: Promise<T>;
}

/**
 * Yields results in order, while up to `depth` later ones are under way. More work is started also while the consumer
 * is busy. Ends only once all that was started has settled.
 */
export async function* inOrder<T>(
  work: AsyncIterable<Started<T>> | Iterable<Started<T>>,
  depth: number,
): AsyncGenerator<T> {
  const queue: Promise<T>[] = [];
  const state = { isStopped: false, isExhausted: false, wakeProducer: () => {}, wakeConsumer: () => {} };
  const produce = async () => {
    try {
      for await (const { result } of work) {
        queue.push(later(result));
        state.wakeConsumer();
        if (queue.length > depth && !state.isStopped) await new Promise<void>((wake) => (state.wakeProducer = wake));
        if (state.isStopped) return;
      }
    } catch (error) {
      queue.push(later(Promise.reject(error)));
    } finally {
      state.isExhausted = true;
      state.wakeConsumer();
    }
  };
  const producing = produce();
  try {
    while (queue.length > 0 || !state.isExhausted) {
      if (queue.length === 0) {
        await new Promise<void>((wake) => (state.wakeConsumer = wake));
        continue;
      }
      const result = await queue[0]!;
      queue.shift();
      state.wakeProducer();
      yield result;
    }
  } finally {
    state.isStopped = true;
    state.wakeProducer();
    await producing;
    await Promise.allSettled(queue);
  }
}

/** Lets signals, timers and finalisers run during long synchronous work. */
export function breathe(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}
